package negotiate

import "strings"

// Coding is the name of a content coding.
type Coding string

// The codings that this module speaks.
const (
	Dense    Coding = "dense"
	Brotli   Coding = "br"
	Zstd     Coding = "zstd"
	Gzip     Coding = "gzip"
	Identity Coding = "identity"

	// DCB and DCZ are brotli and zstd against a dictionary that the client holds (RFC 9842).
	DCB Coding = "dcb"
	DCZ Coding = "dcz"
)

const (
	wildcard   = Coding("*")
	fullWeight = 1000 // weights are kept in thousandths, their precision on the wire
	// maxMembers bounds the work spent on one request. Browsers send about five.
	maxMembers = 64
)

var known = [...]Coding{Dense, Brotli, Zstd, Gzip, DCB, DCZ, Identity, wildcard}

// Accept is a parsed Accept-Encoding field. The zero Accept stands for an
// absent or empty field, and allows only Identity.
type Accept struct {
	members [len(known)]member // in the order of known
}

type member struct {
	listed bool
	weight int16
}

// ParseAccept reads the lines of an Accept-Encoding field as RFC 9110 does. It
// skips unknown codings and all members after the 64th. A coding whose weight
// is malformed counts as refused, and one listed twice gets its lower weight.
func ParseAccept(lines []string) Accept {
	var a Accept
	count := 0
	for _, line := range lines {
		for text := range strings.SplitSeq(line, ",") {
			if count++; count > maxMembers {
				return a
			}
			name, params, _ := strings.Cut(text, ";")
			i := indexOf(trim(name))
			if i < 0 {
				continue
			}
			if m, weight := &a.members[i], parseWeight(params); !m.listed || weight < m.weight {
				*m = member{listed: true, weight: weight}
			}
		}
	}
	return a
}

// Choose returns the coding that the client weights highest, and among equals
// the first. It returns Identity if the client accepts none of them or gives
// identity a higher weight. "*" never selects Dense, DCB or DCZ.
func (a Accept) Choose(codings ...Coding) Coding {
	best, bestWeight := Identity, int16(0)
	for _, c := range codings {
		if weight := a.member(c).weight; weight > bestWeight {
			best, bestWeight = c, weight
		}
	}
	if a.member(Identity).weight > bestWeight {
		return Identity
	}
	return best
}

// Refuses reports whether the client gave c a weight of zero, by name or
// through "*". A coding that is merely not listed is not refused.
func (a Accept) Refuses(c Coding) bool {
	m := a.member(c)
	return m.listed && m.weight == 0
}

func (a Accept) member(c Coding) member {
	for i, k := range known {
		if k == c && a.members[i].listed {
			return a.members[i]
		}
	}
	if c == Dense || c == DCB || c == DCZ {
		return member{}
	}
	return a.members[len(known)-1]
}

func indexOf(name string) int {
	if equalFold(name, "x-gzip") {
		name = string(Gzip)
	}
	for i, k := range known {
		if equalFold(name, string(k)) {
			return i
		}
	}
	return -1
}

// parseWeight reads what follows a coding's semicolon.
func parseWeight(params string) int16 {
	if params = trim(params); params == "" {
		return fullWeight
	}
	name, value, _ := strings.Cut(params, "=")
	whole, fraction, _ := strings.Cut(trim(value), ".")
	if !equalFold(trim(name), "q") || (whole != "0" && whole != "1") || len(fraction) > 3 {
		return 0
	}
	weight, unit := int16(whole[0]-'0')*fullWeight, int16(fullWeight)
	for _, digit := range []byte(fraction) {
		if digit < '0' || digit > '9' {
			return 0
		}
		unit /= 10
		weight += int16(digit-'0') * unit
	}
	if weight > fullWeight {
		return 0
	}
	return weight
}

// equalFold compares s with an ASCII token. Equal lengths rule out the Unicode
// letters that fold to ASCII ones.
func equalFold(s, token string) bool { return len(s) == len(token) && strings.EqualFold(s, token) }

func trim(s string) string {
	for s != "" && (s[0] == ' ' || s[0] == '\t') {
		s = s[1:]
	}
	for s != "" && (s[len(s)-1] == ' ' || s[len(s)-1] == '\t') {
		s = s[:len(s)-1]
	}
	return s
}

package negotiate

import "strings"

// The fields that carry a session.
const (
	// SessionField holds an Offer in a request, and a Reply or End in a response.
	SessionField = "Dense-Session"
	// PreloadField holds the Offer of a browser's navigation.
	PreloadField = "Service-Worker-Navigation-Preload"
)

// End is the value of a response's SessionField that tells the client to delete its session.
const End = "end"

// The lengths of a session's id and of a state's name, in base64url characters.
const (
	IDLength   = 22
	NameLength = 6
)

const (
	version       = "d1"
	codeParam     = ";c="
	maxCodeLength = 16
)

// Offer is a client's statement that it decodes dense, and which state it holds.
// The zero Offer is that of a client with no session yet.
type Offer struct {
	ID    string // the session; empty if there is none
	State string // the name of the state held; empty exactly when ID is
	Code  string // the published code asked for; empty for the default code
}

// ParseOffer reads an Offer. It reports false for anything malformed or of an
// unknown version, which a server must treat as no offer at all.
func ParseOffer(value string) (Offer, bool) {
	value, code, ok := cutCode(value)
	if !ok {
		return Offer{}, false
	}
	if value == version {
		return Offer{Code: code}, true
	}
	value, ok = strings.CutPrefix(value, version+".")
	id, state, _ := strings.Cut(value, ".")
	if !ok || !isToken(id, IDLength) || !isToken(state, NameLength) {
		return Offer{}, false
	}
	return Offer{ID: id, State: state, Code: code}, true
}

// String returns the field's value. It holds the session's id: do not log it.
func (o Offer) String() string {
	if o.ID == "" {
		return withCode(version, o.Code)
	}
	return withCode(version+"."+o.ID+"."+o.State, o.Code)
}

// Reply says what a dense response was encoded against, and what it leads to.
// With neither ID nor Base, the response is encoded against the initial state
// and belongs to no session.
type Reply struct {
	ID    string // a new session, begun from the initial state
	Base  string // the offered state, if the offered session goes on; never set with ID
	Child string // the name of the state after this response; empty if it is not learned
	Code  string // the published code used; empty for the default code
}

// ParseReply reads a Reply. It reports false for anything else, End included.
func ParseReply(value string) (Reply, bool) {
	value, code, ok := cutCode(value)
	base, child, found := strings.Cut(value, ".")
	if !ok || !found || (child != "" && !isToken(child, NameLength)) {
		return Reply{}, false
	}
	switch {
	case isToken(base, IDLength):
		return Reply{ID: base, Child: child, Code: code}, true
	case isToken(base, NameLength):
		return Reply{Base: base, Child: child, Code: code}, true
	case base == "" && child == "":
		return Reply{Code: code}, true
	}
	return Reply{}, false
}

// String returns the field's value. It may hold a session's id: do not log it.
func (r Reply) String() string { return withCode(r.ID+r.Base+"."+r.Child, r.Code) }

// Answers reports whether a client that sent o can decode a response that
// carries r. A server may use the default code in place of the one asked for.
func (r Reply) Answers(o Offer) bool {
	return (r.Base == "" || r.Base == o.State) && (r.Code == "" || r.Code == o.Code)
}

func cutCode(value string) (rest, code string, ok bool) {
	rest, code, found := strings.Cut(value, codeParam)
	return rest, code, !found || (code != "" && len(code) <= maxCodeLength && isToken(code, len(code)))
}

func withCode(value, code string) string {
	if code == "" {
		return value
	}
	return value + codeParam + code
}

// isToken reports whether s is that many base64url characters.
func isToken(s string, length int) bool {
	if len(s) != length {
		return false
	}
	for _, c := range []byte(s) {
		if lower := c | 0x20; (lower < 'a' || lower > 'z') && (c < '0' || c > '9') && c != '-' && c != '_' {
			return false
		}
	}
	return true
}

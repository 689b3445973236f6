package negotiate

import (
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

var offered = []Coding{Dense, Brotli, Zstd, Gzip}

func TestChoose(t *testing.T) {
	for field, want := range map[string]Coding{
		"":                                 Identity,
		"gzip, deflate, br, zstd":          Brotli,
		"gzip\nzstd":                       Zstd,
		" ,\tGZip ; Q=1.000 ,":             Gzip,
		"x-gzip":                           Gzip,
		"xgzip, gzipx, brr, zſtd":          Identity,
		"gzip;q=0":                         Identity,
		"gzip;q=0., br;q=0.000":            Identity,
		"gzip;q=0.002, br;q=0.001":         Gzip,
		"gzip;q=0.1, br;q=0.09":            Gzip,
		"gzip, gzip;q=0":                   Identity,
		"gzip;q=0, gzip":                   Identity,
		"*":                                Brotli,
		"*, br;q=0":                        Zstd,
		"*;q=0":                            Identity,
		"*;q=0.5, gzip;q=0.4, br;q=0":      Zstd,
		"br, dense":                        Dense,
		"br, dense;q=0.5":                  Brotli,
		"identity, gzip":                   Gzip,
		"identity, gzip;q=0.9":             Identity,
		"identity;q=0":                     Identity,
		"gzip;q=2, br;q=1.1, zstd;q=-1":    Identity,
		"gzip;q=, br;q=0.1234, zstd;q=0.x": Identity,
		"gzip;level=1":                     Identity,
		strings.Repeat("a,", 63) + "gzip":  Gzip,
		strings.Repeat("a,", 64) + "gzip":  Identity,
	} {
		if got := ParseAccept(strings.Split(field, "\n")).Choose(offered...); got != want {
			t.Errorf("%q selects %s, want %s", field, got, want)
		}
	}
}

func TestRefuses(t *testing.T) {
	for field, want := range map[string]string{
		"gzip":                "",
		"identity;q=0":        "identity",
		"*;q=0, gzip":         "br zstd identity",
		"*;q=0, identity, br": "zstd gzip",
		"dense;q=0":           "dense",
	} {
		var got []string
		for _, c := range []Coding{Dense, Brotli, Zstd, Gzip, Identity} {
			if ParseAccept([]string{field}).Refuses(c) {
				got = append(got, string(c))
			}
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%q refuses %q, want %q", field, got, want)
		}
	}
}

func TestChooseTakesTheHeaviestHoweverItIsSpelled(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		space := func() string { return rapid.SampledFrom([]string{"", " ", "\t "}).Draw(t, "space") }
		want, most := Identity, 0
		var members []string
		for _, c := range offered {
			weight := rapid.IntRange(0, 1000).Draw(t, "weight")
			if weight > most {
				want, most = c, weight
			}
			member := fmt.Sprintf("%s%s%s;%sq=%d.%03d%s", space(), c, space(), space(), weight/1000, weight%1000, space())
			if rapid.Bool().Draw(t, "upper") {
				member = strings.ToUpper(member)
			}
			members = append(members, member)
		}
		members = rapid.Permutation(append(members, "", "deflate")).Draw(t, "order")
		cut := rapid.IntRange(0, len(members)).Draw(t, "cut")
		lines := []string{strings.Join(members[:cut], ","), strings.Join(members[cut:], ",")}
		if got := ParseAccept(lines).Choose(offered...); got != want {
			t.Fatalf("%q selects %s, want %s", lines, got, want)
		}
	})
}

func FuzzParseAccept(f *testing.F) {
	f.Add("gzip;q=0.5, *;q=0", "DENSE , identity; q=1.0")
	f.Fuzz(func(t *testing.T, a, b string) {
		accept := ParseAccept([]string{a, b})
		if joined := ParseAccept([]string{a + "," + b}); joined != accept {
			t.Fatalf("two lines give %v, one gives %v", accept, joined)
		}
		c, field := accept.Choose(offered...), strings.ToLower(a+","+b)
		named := strings.Contains(field, string(c)) || (c != Dense && strings.Contains(field, "*"))
		if c != Identity && (accept.Refuses(c) || !named) {
			t.Fatalf("chose %s", c)
		}
	})
}

package redisstore

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"os"
	"testing"
)

const (
	goldenLog    = "dense:1:000102030405060708090a0b0c0d0e0f"
	goldenRecord = "any record"
)

var goldenSealers = map[string]sealer{"plain": {}, "sealed": {key: []byte("0123456789abcdef0123456789abcdef")}}

func golden(tb testing.TB, name string) []byte {
	tb.Helper()
	data, err := os.ReadFile("testdata/v1/" + name + ".value")
	if err != nil {
		tb.Fatal(err)
	}
	return data
}

func TestGoldenValues(t *testing.T) {
	for name, s := range goldenSealers {
		for form := range goldenSealers {
			if got, err := s.open(goldenLog, golden(t, form)); (string(got) == goldenRecord) != (form == name) || (err == nil) != (form == name) {
				t.Errorf("%s store, %s value: %q, %v", name, form, got, err)
			}
		}
	}
	if _, err := goldenSealers["sealed"].open(goldenLog+"0", golden(t, "sealed")); err == nil {
		t.Error("a sealed value opened in another log")
	}
}

func FuzzValues(f *testing.F) {
	for name := range goldenSealers {
		f.Add(golden(f, name))
	}
	f.Fuzz(func(t *testing.T, value []byte) {
		for _, s := range goldenSealers {
			if got, err := s.open(goldenLog, value); s.key != nil && err == nil && string(got) != goldenRecord {
				t.Fatalf("forged %q", got)
			}
			if got, err := s.open(goldenLog, s.seal(goldenLog, value)); err != nil || !bytes.Equal(got, value) {
				t.Fatalf("came back as %q, %v", got, err)
			}
		}
	})
}

func TestParseKey(t *testing.T) {
	key := bytes.Repeat([]byte{0xfb, 0xff}, 16)
	for _, text := range []string{
		hex.EncodeToString(key) + "\n", " " + base64.StdEncoding.EncodeToString(key) + "\r\n", base64.RawURLEncoding.EncodeToString(key),
	} {
		if got, err := ParseKey(text); err != nil || !bytes.Equal(got, key) {
			t.Errorf("%q: %x, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "correct horse battery staple", hex.EncodeToString(key[:16]), hex.EncodeToString(key) + "00"} {
		if _, err := ParseKey(text); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}

package session

import (
	"bytes"
	"encoding/binary"
	"errors"
	"os"
	"reflect"
	"testing"

	"pgregory.net/rapid"

	"github.com/densehttp/dense/internal/sessioncode"
)

var goldenKey = keyOf("AAAAAAAAAAAAAAAAAAAAAA", "example.com")

// A record does not look inside its message, so these need not be real ones.
var goldenRecords = map[string]record{
	"first": {name: "Zm9vYm", work: messageWork + 300, wire: []byte("message one")},
	"next":  {code: "detdc", parent: "Zm9vYm", name: "a-b_c0", work: messageWork, wire: []byte{0, 1, 255}},
	"end":   {end: true},
}

func golden(tb testing.TB, name string) []byte {
	tb.Helper()
	data, err := os.ReadFile("testdata/v1/" + name + ".record")
	if err != nil {
		tb.Fatal(err)
	}
	return data
}

func TestGoldenRecords(t *testing.T) {
	if got, want := goldenKey.String(), "64559bb85739a3ae041a9e2e0d3d5a11"; got != want {
		t.Errorf("key %s, want %s", got, want)
	}
	for name, want := range goldenRecords {
		stored := golden(t, name)
		if got, err := parseRecord(goldenKey, stored); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: read %+v, %v", name, got, err)
		}
		if got := want.marshal(goldenKey); !bytes.Equal(got, stored) {
			t.Errorf("%s: wrote %x", name, got)
		}
	}
	if _, err := parseRecord(goldenKey, golden(t, "invalid-version")); !errors.Is(err, errVersion) {
		t.Errorf("a later version gave %v", err)
	}
	for _, name := range []string{"invalid-kind", "invalid-name", "invalid-length"} {
		if _, err := parseRecord(goldenKey, golden(t, name)); !errors.Is(err, errRecord) {
			t.Errorf("%s gave %v", name, err)
		}
	}
}

func TestRecordsRoundTripAndShowDamage(t *testing.T) {
	name := rapid.StringMatching(`[A-Za-z0-9_-]{6}`)
	rapid.Check(t, func(t *rapid.T) {
		want := record{
			code:   rapid.StringMatching(`[a-z]{0,16}`).Draw(t, "code"),
			parent: rapid.OneOf(name, rapid.Just("")).Draw(t, "parent"),
			name:   name.Draw(t, "name"),
			work:   rapid.Int64Range(messageWork, stride.work).Draw(t, "work"),
			wire:   rapid.SliceOfN(rapid.Byte(), 1, 100).Draw(t, "wire"),
		}
		stored := want.marshal(goldenKey)
		if got, err := parseRecord(goldenKey, stored); err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("read %+v, %v", got, err)
		}
		if _, err := parseRecord(key{}, stored); err == nil {
			t.Fatal("accepted in another session's log")
		}
		at := rapid.IntRange(0, len(stored)-1).Draw(t, "at")
		if _, err := parseRecord(goldenKey, stored[:at]); err == nil {
			t.Fatal("accepted when cut short")
		}
		stored[at] ^= rapid.ByteMin(1).Draw(t, "flip")
		if _, err := parseRecord(goldenKey, stored); err == nil {
			t.Fatal("accepted when damaged")
		}
	})
}

// FuzzRecords takes a log apart as a server would. The input is records without
// their checks, each after a length byte; the checks are made right, so that
// the fuzzer gets past them to the tree and the decoder.
func FuzzRecords(f *testing.F) {
	state := sessioncode.Default.New()
	var seed []byte
	parent := ""
	for _, name := range []string{"first_", "second", "third_"} {
		var wire bytes.Buffer
		w := state.NewWriter(&wire)
		if _, err := w.Write([]byte("<p>this is the " + name + " page of the site</p>")); err != nil || w.Close() != nil {
			f.Fatal("encoding failed:", err)
		}
		stored := record{parent: parent, name: name, work: messageWork + 50, wire: wire.Bytes()}.marshal(goldenKey)
		seed = append(append(seed, byte(len(stored)-checkSize)), stored[:len(stored)-checkSize]...)
		parent = name
		f.Add(bytes.Clone(seed))
	}
	f.Add([]byte{2, recordVersion, kindEnd})

	initial := sessioncode.Default.New()
	f.Fuzz(func(t *testing.T, log []byte) {
		_, _ = parseRecord(goldenKey, log) // as it comes, it only must not panic
		_, _ = parseNote(goldenKey, log)
		sess := new(session)
		sess.begin(nil)
		for len(log) > 0 {
			end := min(len(log), 1+int(log[0]))
			body := log[1:end:end]
			log = log[end:]
			rec, err := parseRecord(goldenKey, binary.LittleEndian.AppendUint32(body, recordCheck(goldenKey, body)))
			if err != nil || rec.end {
				continue
			}
			if again, err := parseRecord(goldenKey, rec.marshal(goldenKey)); err != nil || !reflect.DeepEqual(again, rec) {
				t.Fatalf("%+v was rewritten as %+v, %v", rec, again, err)
			}
			sess.ingest([]record{rec}, &Request{Code: sessioncode.Default})
		}
		if sess.audit(t); sess.exists() {
			woken := new(session)
			if err := woken.unmarshal(sess.marshal()); err != nil || !reflect.DeepEqual(woken.leaves, sess.leaves) {
				t.Fatalf("the tree changed while it rested: %v", err)
			}
			woken.audit(t)
		}
		for _, leaf := range sess.leaves[:min(len(sess.leaves), 2)] {
			if from := sess.nearest(leaf, true).node; from != nil {
				state.CopyFrom(initial)
				replay(state, from, leaf)
			}
		}
	})
}

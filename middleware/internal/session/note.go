package session

import "encoding/binary"

// note is one entry in the shared logs that lead from an id or an owner to
// sessions, and in that of logouts. Servers that know only a session's own log
// never read those. Its stored form is
//
//	version (2), the fields below (little-endian), CRC-32C of the log's key and all before
//
// Fields that a kind has no use for are zero. docs/storage.md specifies it.
type note struct {
	Kind    uint8
	ID, Key key
	Seal    [16]byte // only in an id's log
	// In an owner's log, a logout has dealt with the notes before number Through,
	// and happened at Time, in Unix nanoseconds.
	Through, Time int64
}

const (
	noteVersion = 2
	notePointer = 0
	noteEnd     = 1
)

var noteSize = 1 + binary.Size(note{}) + checkSize

func (n note) marshal(log key) []byte {
	b, _ := binary.Append(append(make([]byte, 0, noteSize), noteVersion), binary.LittleEndian, &n) // its size is fixed
	return binary.LittleEndian.AppendUint32(b, recordCheck(log, b))
}

func parseNote(log key, b []byte) (n note, err error) {
	if len(b) > 0 && b[0] != noteVersion {
		return n, errVersion
	}
	end := noteSize - checkSize
	if len(b) != noteSize || recordCheck(log, b[:end]) != binary.LittleEndian.Uint32(b[end:]) {
		return n, errRecord
	}
	if _, err = binary.Decode(b[1:], binary.LittleEndian, &n); err != nil || n.Kind > noteEnd {
		return note{}, errRecord
	}
	return n, nil
}

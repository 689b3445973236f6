package session

import (
	"encoding/binary"
	"errors"
	"hash/crc32"

	"github.com/densehttp/dense/negotiate"
)

// record is one entry in a session's shared log. Its stored form is
//
//	version (1), kind, fields, CRC-32C of the log's key and all before (4, little-endian)
//
// A message's fields are the code, the parent's name and its own name, each
// after a length byte, then its plain length as a uvarint, then the message. An
// end has no fields. docs/storage.md specifies it.
type record struct {
	end          bool
	code         string
	parent, name string // parent is empty for the initial state
	work         int64
	wire         []byte
}

const (
	recordVersion = 1
	kindMessage   = 0
	kindEnd       = 1
	checkSize     = 4
)

var (
	errRecord  = errors.New("session: damaged record")
	errVersion = errors.New("session: record of an unknown version")

	castagnoli = crc32.MakeTable(crc32.Castagnoli)
)

// recordCheck covers the key, so that a record is good only in its own log.
func recordCheck(k key, body []byte) uint32 {
	return crc32.Update(crc32.Checksum(k[:], castagnoli), castagnoli, body)
}

func (r record) marshal(k key) []byte {
	const fieldsSize = 48
	b := make([]byte, 0, fieldsSize+len(r.wire))
	if r.end {
		b = append(b, recordVersion, kindEnd)
	} else {
		b = append(b, recordVersion, kindMessage)
		for _, text := range [...]string{r.code, r.parent, r.name} {
			b = append(append(b, byte(len(text))), text...)
		}
		b = append(binary.AppendUvarint(b, uint64(r.work-messageWork)), r.wire...)
	}
	return binary.LittleEndian.AppendUint32(b, recordCheck(k, b))
}

// parseRecord reads a stored record. The result's wire points into b.
func parseRecord(k key, b []byte) (record, error) {
	if len(b) < 2+checkSize {
		return record{}, errRecord
	}
	if b[0] != recordVersion {
		return record{}, errVersion
	}
	body := b[:len(b)-checkSize]
	if recordCheck(k, body) != binary.LittleEndian.Uint32(b[len(body):]) {
		return record{}, errRecord
	}
	kind, rest := body[1], body[2:]
	if kind == kindEnd && len(rest) == 0 {
		return record{end: true}, nil
	}
	if kind != kindMessage {
		return record{}, errRecord
	}
	var r record
	for _, text := range [...]*string{&r.code, &r.parent, &r.name} {
		if len(rest) == 0 || len(rest) <= int(rest[0]) {
			return record{}, errRecord
		}
		end := 1 + int(rest[0])
		*text, rest = string(rest[1:end]), rest[end:]
	}
	plain, n := binary.Uvarint(rest)
	if n <= 0 || plain > uint64(stride.work) {
		return record{}, errRecord
	}
	r.work, r.wire = int64(plain)+messageWork, rest[n:]
	if len(r.name) != negotiate.NameLength || r.parent != "" && len(r.parent) != negotiate.NameLength ||
		len(r.wire) == 0 || int64(len(r.wire)) > stride.bytes {
		return record{}, errRecord
	}
	return r, nil
}

package encoding_test

import (
	"bytes"
	"io"
	"testing"
	"time"

	"github.com/andybalholm/brotli"

	"github.com/densehttp/dense/encoding"
	"github.com/densehttp/dense/internal/testkit/corpus"
)

// fastest keeps, for each piece of work, the least time that it has taken,
// which other work on the machine disturbs least.
type fastest map[int]time.Duration

func (f fastest) time(piece int, work func()) {
	if took := timed(work); f[piece] == 0 || took < f[piece] {
		f[piece] = took
	}
}

func (f fastest) seconds() (sum float64) {
	for _, took := range f {
		sum += took.Seconds()
	}
	return sum
}

// BenchmarkCorpus codes each visit as one session, in turn with brotli 5.
func BenchmarkCorpus(b *testing.B) {
	sites := corpus.Sites(b)
	encoded, decoded, peerEncoded, peerDecoded := fastest{}, fastest{}, fastest{}, fastest{}
	state, encoder, decoder := encoding.NewState(), new(encoding.Encoder), new(encoding.Decoder)
	peerWriter, peerReader := brotli.NewWriterLevel(nil, 5), brotli.NewReader(nil)
	var wire, plain bytes.Buffer
	var size int
	write := func(w io.WriteCloser, page []byte) {
		w.Write(page)
		must(b, w.Close())
	}
	read := func(r io.Reader) {
		plain.Reset()
		_, err := plain.ReadFrom(r)
		must(b, err)
	}
	for b.Loop() {
		first := 0
		size = 0
		for _, site := range sites {
			state.Reset()
			for i, page := range site.Pages {
				size += len(page)
				encoded.time(first+i, func() { encoder.Reset(&wire, state); write(encoder, page) })
			}
			state.Reset()
			for i := range site.Pages {
				decoded.time(first+i, func() { decoder.Reset(&wire, state); read(decoder) })
			}
			var wires [][]byte
			for i, page := range site.Pages {
				peerEncoded.time(first+i, func() { peerWriter.Reset(&wire); write(peerWriter, page) })
				wires = append(wires, bytes.Clone(wire.Next(wire.Len())))
			}
			for i, wire := range wires {
				peerDecoded.time(first+i, func() { must(b, peerReader.Reset(bytes.NewReader(wire))); read(peerReader) })
			}
			first += len(site.Pages)
		}
	}
	b.ReportMetric(float64(size)/1e6/encoded.seconds(), "encode-MB/s")
	b.ReportMetric(float64(size)/1e6/decoded.seconds(), "decode-MB/s")
	b.ReportMetric(peerEncoded.seconds()/encoded.seconds(), "encode-x-brotli5")
	b.ReportMetric(peerDecoded.seconds()/decoded.seconds(), "decode-x-brotli")
}

// BenchmarkResting times what a server does around a request to a session of ten pages.
func BenchmarkResting(b *testing.B) {
	var states []*encoding.State
	var snapshots [][]byte
	for _, site := range corpus.Sites(b) {
		state := encoding.NewBlankState()
		for _, page := range site.Pages[:10] {
			encode(b, state, page)
		}
		states, snapshots = append(states, state), append(snapshots, save(b, state))
	}
	working, encoder := encoding.NewState(), new(encoding.Encoder)
	buffer, word := make([]byte, 0, encoding.MaxStateSize), []byte("word")
	for name, step := range map[string]func(i int) error{
		"copy": func(i int) error { working.CopyFrom(states[i]); return nil },
		"save": func(i int) error { _, err := states[i].AppendBinary(buffer); return err },
		"load": func(i int) error { return working.UnmarshalBinary(snapshots[i]) },
		"load-and-index": func(i int) error {
			must(b, working.UnmarshalBinary(snapshots[i]))
			encoder.Reset(io.Discard, working)
			encoder.Write(word)
			return encoder.Close()
		},
	} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			times := fastest{}
			for i := 0; b.Loop(); i = (i + 1) % len(states) {
				times.time(i, func() { must(b, step(i)) })
			}
			b.ReportMetric(times.seconds()*1e6/float64(len(times)), "µs/state")
		})
	}
}

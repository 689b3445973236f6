package main

import (
	"errors"
	"io"
	"math"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/densehttp/dense/encoding"
	"github.com/densehttp/dense/encoding/codes"
	"github.com/densehttp/dense/internal/bytesize"
	"github.com/densehttp/dense/internal/sessioncode"
)

func init() { subcommands = append(subcommands, newCompressCommand) }

type compressFlags struct {
	files         fileFlags
	code          choice
	block, memory bytesize.Size
}

func newCompressCommand() *cobra.Command {
	f := compressFlags{block: 256 * bytesize.MiB, memory: 256 * bytesize.MiB}
	for _, code := range codes.All() {
		f.code.options = append(f.code.options, string(code))
	}
	cmd := &cobra.Command{
		Use:   "compress [FILE]",
		Short: "Compress a file or a stream",
		Long: `Compress FILE, or standard input, to standard output.

The default code is the one that HTTP sessions use, and is the smallest. The
published codes are larger, but "dense grep" searches them as they are:

  etdc, scdc, ph, th            two passes; etdc and scdc search fastest
  detdc, dscdc, dph, dletdc     one pass; dletdc decodes and searches fastest
  dv2v                          one pass, with phrases; the smallest of these
  dict-words, dict-flat         a first stage for bzip2
  dict-ngrams                   a first stage for an arithmetic coder

The default and one-pass codes stream: when input is slow, what has come so far
is passed on within a quarter of a second.`,
		Example: `  dense compress page.html > page.dense
  dense compress --code etdc book.txt -o book.dense
  tail -f app.log | dense compress --code dletdc | dense grep panic`,
		Args: cobra.MaximumNArgs(1),
		RunE: f.run,
	}
	flags := cmd.Flags()
	flags.Var(&f.code, "code", "use the published code `NAME` in place of the default one")
	flags.Var(&f.block, "block", "most text that a two-pass code encodes with one vocabulary")
	flags.Var(&f.memory, "memory", "size at which a published code's vocabulary starts afresh")
	f.files.add(cmd, "overwrite the output file, or write to a terminal")
	return cmd
}

func (f *compressFlags) run(cmd *cobra.Command, args []string) error {
	var options codes.Options
	for name, set := range map[string]struct {
		from bytesize.Size
		to   *int
	}{"block": {f.block, &options.BlockSize}, "memory": {f.memory, &options.Memory}} {
		switch {
		case !cmd.Flags().Changed(name):
		case f.code.value == "":
			return usageErrorf("--%s is for the published codes; choose one with --code", name)
		case set.from == 0:
			return usageErrorf("--%s must be above 0", name)
		default:
			*set.to = int(min(set.from, math.MaxInt32))
		}
	}
	code := codes.Code(f.code.value)
	newWriter := func(w io.Writer) (sessioncode.Writer, error) {
		if code == "" {
			return encoding.NewEncoder(w, nil), nil
		}
		return codes.NewWriter(w, code, options)
	}
	if _, err := newWriter(io.Discard); err != nil {
		return usageErrorf("%s", withoutPrefix(err))
	}
	if f.files.toStdout() && !f.files.force && isTerminal(cmd.OutOrStdout()) {
		return errors.New("will not write compressed data to a terminal; redirect it, or use -o FILE or --force")
	}
	return f.files.convert(cmd, args, func(dst io.Writer, in *input) error {
		w, err := newWriter(dst)
		if err != nil {
			return err
		}
		var src io.Reader = in
		if in.size == 0 && (code == "" || code.OnePass()) {
			src = &flushWhenSlow{r: in, w: w}
		}
		if _, err := io.Copy(w, src); err != nil {
			return err
		}
		return w.Close()
	})
}

// flushWhenSlow is a reader that flushes w once it has waited maxInputWait in
// all for a frame's worth of input. Fast input is never flushed, so it always
// compresses to the same bytes. w may be used only between reads.
type flushWhenSlow struct {
	r      io.Reader
	w      sessioncode.Writer
	waited time.Duration
	bytes  int
}

const (
	maxInputWait = 250 * time.Millisecond
	frameWorth   = 64 << 10
)

func (f *flushWhenSlow) Read(p []byte) (int, error) {
	var flushing sync.WaitGroup
	flushing.Add(1)
	start := time.Now()
	timer := time.AfterFunc(maxInputWait-f.waited, func() {
		defer flushing.Done()
		_ = f.w.Flush() // the next Write or Close repeats an error
	})
	n, err := f.r.Read(p)
	flushed := !timer.Stop()
	if flushed {
		flushing.Wait()
	}
	if f.waited, f.bytes = f.waited+time.Since(start), f.bytes+n; flushed || f.bytes >= frameWorth {
		f.waited, f.bytes = 0, 0
	}
	return n, err
}

// withoutPrefix returns the text of a library's error, for a message that
// already names the command.
func withoutPrefix(err error) string { return strings.TrimPrefix(err.Error(), "dense: ") }

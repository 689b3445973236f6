package main

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime/debug"

	"github.com/spf13/cobra"
	"golang.org/x/term"
)

// fileFlags says where compress and decompress put their output.
type fileFlags struct {
	output string
	force  bool
}

func (f *fileFlags) add(cmd *cobra.Command, forceHelp string) {
	cmd.Flags().StringVarP(&f.output, "output", "o", "", "write to `FILE`, which appears only on success")
	cmd.Flags().BoolVarP(&f.force, "force", "f", false, forceHelp)
}

func (f *fileFlags) toStdout() bool { return f.output == "" || f.output == "-" }

func inputName(args []string) string {
	if len(args) == 0 {
		return "-"
	}
	return args[0]
}

// input is a file, or standard input, to read.
type input struct {
	io.ReadCloser
	name string
	size int64       // 0 unless it is a regular file
	perm fs.FileMode // for what is made from it
}

// openInput opens a file, or standard input for "-".
func openInput(cmd *cobra.Command, name string) (*input, error) {
	in := &input{ReadCloser: io.NopCloser(cmd.InOrStdin()), name: "(standard input)", perm: 0o666}
	if name == "-" {
		if file, ok := cmd.InOrStdin().(*os.File); ok {
			if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
				in.size = info.Size()
			}
		}
		return in, nil
	}
	file, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	in.ReadCloser, in.name = file, name
	info, err := file.Stat()
	if err == nil && info.IsDir() {
		err = fmt.Errorf("%s is a folder; name files", name)
	}
	if err != nil {
		file.Close()
		return nil, err
	}
	if info.Mode().IsRegular() {
		in.size, in.perm = info.Size(), info.Mode().Perm()&0o666|0o200
	}
	return in, nil
}

// explain names the input in an error that names no file.
func (in *input) explain(err error) error {
	if pathErr := new(fs.PathError); err == nil || errors.As(err, &pathErr) {
		return err
	}
	return fmt.Errorf("%s: %s", in.name, withoutPrefix(err))
}

// convert runs work from the command's input to its output.
func (f *fileFlags) convert(cmd *cobra.Command, args []string, work func(dst io.Writer, src *input) error) error {
	in, err := openInput(cmd, inputName(args))
	if err != nil {
		return err
	}
	defer in.Close()
	// The models hold no pointers, so collecting often costs next to nothing,
	// and keeps the process near the size of what it needs.
	if os.Getenv("GOGC") == "" {
		defer debug.SetGCPercent(debug.SetGCPercent(20))
	}
	meter := new(meter)
	// A line that redraws itself would garble text on the same terminal.
	textOnTerminal := inputName(args) == "-" && isTerminal(cmd.InOrStdin()) || f.toStdout() && isTerminal(cmd.OutOrStdout())
	if isTerminal(cmd.ErrOrStderr()) && !textOnTerminal {
		defer meter.show(cmd.ErrOrStderr(), in.size)()
	}
	metered := *in
	metered.ReadCloser = io.NopCloser(meter.reader(in))
	write := func(dst io.Writer) error { return in.explain(work(meter.writer(dst), &metered)) }
	if f.toStdout() {
		return write(cmd.OutOrStdout())
	}
	return f.writeFile(cmd, in.perm, write)
}

// writeFile makes the output file from a hidden one beside it, once that is complete.
func (f *fileFlags) writeFile(cmd *cobra.Command, perm fs.FileMode, write func(io.Writer) error) error {
	name := f.output
	exists := fmt.Errorf("%s exists; --force overwrites it", name)
	switch info, err := os.Stat(name); {
	case err == nil && info.IsDir():
		return fmt.Errorf("%s is a folder; -o takes the name of a file", name)
	case err == nil && info.Mode()&(fs.ModeCharDevice|fs.ModeNamedPipe) != 0:
		return writeInPlace(name, write) // /dev/null and the like hold nothing, and must stay
	case err == nil && !f.force:
		return exists
	case err == nil && !info.Mode().IsRegular():
		return writeInPlace(name, write)
	case err == nil:
		if name, err = filepath.EvalSymlinks(name); err != nil {
			return err
		}
		perm &= info.Mode().Perm()
	}

	ctx, stop := interruptible(cmd.Context())
	defer stop()
	hidden := filepath.Join(filepath.Dir(name), ".dense-"+rand.Text())
	file, err := os.OpenFile(hidden, os.O_WRONLY|os.O_CREATE|os.O_EXCL, perm)
	if err != nil {
		return renamed(err, name)
	}
	defer os.Remove(hidden)
	defer file.Close()
	done := make(chan error, 1)
	go func() { done <- write(file) }() // a read from a pipe cannot be interrupted
	select {
	case <-ctx.Done():
		return fmt.Errorf("interrupted; %s was not written", name)
	case err = <-done:
	}
	if err == nil {
		err = errors.Join(file.Sync(), file.Close())
	}
	if err != nil {
		if pathErr := new(fs.PathError); errors.As(err, &pathErr) && pathErr.Path == hidden {
			return renamed(err, name)
		}
		return err
	}
	if !f.force {
		// A link, unlike a rename, fails if the name has been taken meanwhile.
		// Some file systems have no links.
		if os.Link(hidden, name) == nil {
			return nil
		}
		if _, err := os.Lstat(name); err == nil {
			return exists
		}
	}
	return os.Rename(hidden, name)
}

// renamed reports a failure of the hidden file under the name that the user chose.
func renamed(err error, name string) error {
	if pathErr := new(fs.PathError); errors.As(err, &pathErr) {
		err = pathErr.Err
	}
	return fmt.Errorf("cannot write %s: %w", name, err)
}

func writeInPlace(name string, write func(io.Writer) error) error {
	file, err := os.OpenFile(name, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	return errors.Join(write(file), file.Close())
}

func isTerminal(stream any) bool {
	file, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

package main

import (
	"errors"
	"io"

	"github.com/spf13/cobra"

	"github.com/densehttp/dense/encoding/codes"
)

func init() { subcommands = append(subcommands, newDecompressCommand) }

func newDecompressCommand() *cobra.Command {
	var files fileFlags
	cmd := &cobra.Command{
		Use:   "decompress [FILE]",
		Short: "Decompress what \"dense compress\" wrote",
		Long: `Decompress FILE, or standard input, to standard output.

The data names its code, and several compressed files may be joined end to end.
Each frame is checked before it is written, so damaged input gives an error and
never wrong bytes.`,
		Example: `  dense decompress page.dense
  dense decompress book.dense -o book.txt`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if inputName(args) == "-" && isTerminal(cmd.InOrStdin()) {
				return errTerminalInput
			}
			return files.convert(cmd, args, func(dst io.Writer, src *input) error {
				_, err := codes.Decompress(dst, src)
				return err
			})
		},
	}
	files.add(cmd, "overwrite the output file")
	return cmd
}

var errTerminalInput = errors.New("will not read compressed data from a terminal; name a file, or pipe one in")

//go:build manual

package main

import (
	"bytes"
	"compress/gzip"
	"errors"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/cobra/doc"
)

// Packages are built with this command's output. The build tag keeps it, and
// its Markdown renderer, out of the program that users get.
func init() {
	subcommands = append(subcommands, func() *cobra.Command {
		return &cobra.Command{
			Use:    "manual DIR",
			Short:  "Write the man pages to DIR/man, and shell completions to DIR/completions",
			Hidden: true,
			Args:   cobra.ExactArgs(1),
			RunE: func(cmd *cobra.Command, args []string) error {
				return errors.Join(
					writeManPages(cmd.Root(), filepath.Join(args[0], "man")),
					writeCompletions(cmd.Root(), filepath.Join(args[0], "completions")),
				)
			},
		}
	})
}

// writeManPages writes a compressed page for cmd and for each command below it.
func writeManPages(cmd *cobra.Command, dir string) error {
	cmd.DisableAutoGenTag = true
	var page bytes.Buffer
	w := gzip.NewWriter(&page)
	name := strings.ReplaceAll(cmd.CommandPath(), " ", "-") + ".1.gz"
	err := errors.Join(doc.GenMan(cmd, &doc.GenManHeader{Source: "dense"}, w), w.Close(), os.MkdirAll(dir, 0o755))
	err = errors.Join(err, os.WriteFile(filepath.Join(dir, name), page.Bytes(), 0o644))
	for _, sub := range cmd.Commands() {
		if sub.IsAvailableCommand() {
			err = errors.Join(err, writeManPages(sub, dir))
		}
	}
	return err
}

func writeCompletions(root *cobra.Command, dir string) error {
	return errors.Join(
		os.MkdirAll(dir, 0o755),
		root.GenBashCompletionFileV2(filepath.Join(dir, "dense.bash"), true),
		root.GenZshCompletionFile(filepath.Join(dir, "dense.zsh")),
		root.GenFishCompletionFile(filepath.Join(dir, "dense.fish"), true),
		root.GenPowerShellCompletionFileWithDesc(filepath.Join(dir, "dense.ps1")),
	)
}

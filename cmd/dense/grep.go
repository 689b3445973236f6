package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/densehttp/dense/cmd/dense/internal/textfile"
	"github.com/densehttp/dense/encoding/search"
)

func init() { subcommands = append(subcommands, newGrepCommand) }

// grep's exit statuses, besides 0 for a match.
const (
	exitNoMatch = 1
	exitTrouble = 2
)

type grepFlags struct {
	words, lists                           []string
	ignoreCase                             bool
	quiet, names, countMatches, countLines bool // the first of these wins
	withName, noName                       bool
}

func newGrepCommand() *cobra.Command {
	var f grepFlags
	cmd := &cobra.Command{
		Use:   "grep [-e WORD]... [-f LIST] WORD [FILE]...",
		Short: "Search compressed files for whole words and phrases",
		Long: `Print the lines of compressed FILEs, or of standard input, that hold WORD.

WORD is a whole word or phrase, as in "grep -w -F", and not a regular expression.
With -e or -f, every argument is a FILE. Most published codes are searched
without being decompressed; etdc, scdc and dletdc are the fastest.

The exit status is 0 if something matched, 1 if nothing did, and 2 on an error.`,
		Example: `  dense grep Jerusalem bible.dense
  dense grep -c -i -e "far away" -e rose *.dense
  dense grep --count-matches -f words.txt < book.dense`,
		RunE: f.run,
	}
	flags := cmd.Flags()
	flags.StringArrayVarP(&f.words, "regexp", "e", nil, "search for `WORD`; may be repeated")
	flags.StringArrayVarP(&f.lists, "file", "f", nil, "search for each line of the file `LIST`; may be repeated")
	flags.BoolVarP(&f.ignoreCase, "ignore-case", "i", false, "ignore letter case")
	flags.BoolVarP(&f.countLines, "count", "c", false, "print only the number of matching lines")
	flags.BoolVar(&f.countMatches, "count-matches", false, "print only the number of matches")
	flags.BoolVarP(&f.names, "files-with-matches", "l", false, "print only the names of the files that match")
	flags.BoolVarP(&f.quiet, "quiet", "q", false, "print nothing, and stop at the first match")
	flags.BoolVarP(&f.withName, "with-filename", "H", false, "print the file's name even if there is only one")
	flags.BoolVarP(&f.noName, "no-filename", "h", false, "print no file names before lines and counts")
	flags.BoolP("word-regexp", "w", false, "match whole words (always so)")
	flags.BoolP("fixed-strings", "F", false, "take WORD literally (always so)")
	flags.Bool("help", false, "help for grep") // without cobra's -h
	return cmd
}

func (f *grepFlags) run(cmd *cobra.Command, files []string) error {
	if len(f.words)+len(f.lists) == 0 {
		if len(files) == 0 {
			return usageErrorf("name a word to search for")
		}
		f.words, files = files[:1], files[1:]
	}
	query, err := f.query(cmd)
	if err != nil {
		return withStatus(exitTrouble, err)
	}
	if len(files) == 0 {
		files = []string{"-"}
	}
	if slices.Contains(files, "-") && isTerminal(cmd.InOrStdin()) {
		return withStatus(exitTrouble, errTerminalInput)
	}
	f.withName = !f.noName && (f.withName || len(files) > 1)

	out := bufio.NewWriter(cmd.OutOrStdout())
	matched, failed := false, false
	for _, name := range files {
		found, err := f.searchFile(cmd, out, query, name)
		if found && f.quiet {
			return nil
		}
		if err := out.Flush(); err != nil {
			return withStatus(exitTrouble, err)
		}
		if err != nil {
			report(cmd.ErrOrStderr(), cmd.CommandPath(), err)
		}
		matched, failed = matched || found, failed || err != nil
	}
	switch {
	case failed:
		return withStatus(exitTrouble, nil)
	case !matched:
		return withStatus(exitNoMatch, nil)
	}
	return nil
}

func (f *grepFlags) query(cmd *cobra.Command) (*search.Query, error) {
	var patterns []string
	for _, text := range f.words {
		lines := nonEmptyLines(text)
		if len(lines) == 0 {
			return nil, errors.New("the word to search for is empty")
		}
		patterns = append(patterns, lines...)
	}
	for _, name := range f.lists {
		text, err := textfile.Read(name)
		if err != nil {
			return nil, err
		}
		if slices.Contains(text, 0) {
			return nil, fmt.Errorf("%s is not a list of words, as it holds NUL bytes; save it as UTF-8 text", name)
		}
		if !utf8.Valid(text) {
			cmd.PrintErrf("%s: warning: %s is not UTF-8, so its words match only text in the same encoding\n", cmd.CommandPath(), name)
		}
		// Unseen spaces around a word would keep it from ever matching.
		for _, line := range nonEmptyLines(string(text)) {
			if line = strings.TrimSpace(line); line != "" {
				patterns = append(patterns, line)
			}
		}
	}
	query, err := search.Compile(patterns, search.Options{IgnoreCase: f.ignoreCase})
	if err != nil {
		return nil, errors.New(withoutPrefix(err))
	}
	return query, nil
}

func nonEmptyLines(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return r == '\n' || r == '\r' })
}

// searchFile prints the results for one file, and reports whether it matched.
func (f *grepFlags) searchFile(cmd *cobra.Command, out *bufio.Writer, query *search.Query, name string) (bool, error) {
	in, err := openInput(cmd, name)
	if err != nil {
		return false, err
	}
	defer in.Close()
	// Lines go out before any wait for input, so that a live stream shows at once.
	src := readFunc(func(p []byte) (int, error) {
		if err := out.Flush(); err != nil {
			return 0, err
		}
		return in.Read(p)
	})
	label := ""
	if f.withName {
		label = in.name + ":"
	}

	var n int64
	if f.countMatches && !f.quiet && !f.names {
		n, err = query.Count(src)
	} else {
		n, err = f.eachLine(out, query, src, label)
	}
	switch {
	case err != nil || f.quiet:
	case f.names && n > 0:
		fmt.Fprintln(out, in.name)
	case !f.names && (f.countMatches || f.countLines):
		fmt.Fprintf(out, "%s%d\n", label, n)
	}
	return n > 0, in.explain(err)
}

// eachLine prints the matching lines if they are wanted, and counts them as
// far as is needed.
func (f *grepFlags) eachLine(out io.Writer, query *search.Query, src io.Reader, label string) (n int64, err error) {
	for line, err := range query.Lines(src) {
		if err != nil {
			return n, err
		}
		if n++; f.quiet || f.names {
			break
		}
		if !f.countLines {
			fmt.Fprintf(out, "%s%s\n", label, line)
		}
	}
	return n, nil
}

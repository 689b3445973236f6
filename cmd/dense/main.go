// Dense serves, fetches, compresses and searches with Content-Encoding: dense.
//
//	dense demo
//	dense proxy http://127.0.0.1:3000 --listen :8080
//
// Run "dense help" for the commands. docs/cli.md describes them in full.
package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"

	"github.com/spf13/cobra"
)

// subcommands holds a constructor for each command. A command's file adds its
// own from init. Flag values live in the constructor, so every run starts afresh.
var subcommands []func() *cobra.Command

func main() {
	os.Exit(run(context.Background(), os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

// run executes one command line and returns its exit status.
func run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	root := newRoot()
	root.SetArgs(append([]string{}, args...)) // cobra takes nil for os.Args
	root.SetIn(stdin)
	root.SetOut(stdout)
	root.SetErr(stderr)

	// Cobra does not tell a mistyped command line from a command that failed,
	// but only the second gets as far as RunE.
	started := false
	for _, cmd := range root.Commands() {
		work := cmd.RunE
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			started = true
			return work(cmd, args)
		}
	}
	cmd, err := root.ExecuteContextC(ctx)
	if err != nil && !started {
		err = usageErrorf("%w", err)
	}
	return report(stderr, cmd.CommandPath(), err)
}

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "dense",
		Short: "HTTP compression that learns each visitor's pages",
		Example: `  dense demo
  dense proxy http://127.0.0.1:3000`,
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	for _, subcommand := range subcommands {
		root.AddCommand(subcommand())
	}
	return root
}

func version() string {
	info, ok := debug.ReadBuildInfo()
	if !ok {
		return "unknown"
	}
	return fmt.Sprintf("%s (%s)", info.Main.Version, info.GoVersion)
}

// interruptible returns a context that ends at the first SIGINT or SIGTERM, for
// commands that have something to clean up. A second signal kills the process.
func interruptible(parent context.Context) (context.Context, context.CancelFunc) {
	ctx, stop := signal.NotifyContext(parent, os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)
	return ctx, stop
}

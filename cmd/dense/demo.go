package main

import (
	"fmt"
	"log/slog"
	"net/http"

	"github.com/spf13/cobra"

	"github.com/densehttp/dense/cmd/dense/internal/demo"
	"github.com/densehttp/dense/cmd/dense/internal/stddoc"
	"github.com/densehttp/dense/middleware"
)

func init() { subcommands = append(subcommands, newDemoCommand) }

func newDemoCommand() *cobra.Command {
	site := siteFlags{
		options:  middleware.Options{Install: middleware.InstallNow},
		noScript: true, // the pages have the tag already
		greeting: "Open %s in a browser and click around. Ctrl-C stops the demo.\n",
	}
	var goroot string
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Serve a demo site that shows what dense saves",
		Long: `Serve the documentation of the local Go standard library through dense. A panel
shows each page's rung and what it cost, beside plain, gzip and brotli.` + environmentHelp,
		Example: `  dense demo
  dense demo --listen 127.0.0.1:9000`,
		Args:    cobra.NoArgs,
		PreRunE: readEnvironment,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return site.run(cmd, func(log *slog.Logger) (http.Handler, error) {
				library, err := stddoc.Open(cmd.Context(), goroot)
				if err != nil {
					return nil, fmt.Errorf("%w; name a Go installation with --goroot", err)
				}
				return demo.New(library, log)
			})
		},
	}
	site.addServerFlags(cmd.Flags())
	cmd.Flags().StringVar(&goroot, "goroot", "", "show the Go installation in `DIR` (default: go env GOROOT)")
	site.addSessionFlags(cmd.Flags())
	return cmd
}

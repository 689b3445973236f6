package main

import (
	"log/slog"
	"net/http"

	"github.com/spf13/cobra"

	"github.com/densehttp/dense/cmd/dense/internal/static"
)

func init() { subcommands = append(subcommands, newServeCommand) }

func newServeCommand() *cobra.Command {
	var site siteFlags
	cmd := &cobra.Command{
		Use:   "serve DIR",
		Short: "Serve a directory's files through dense",
		Long: `Serve the files under DIR, with dense for clients that offer it and br, zstd or
gzip for the rest. Browsers get the script tag that installs the decoder.
Nothing outside DIR is served, and no name that starts with a dot.` + environmentHelp,
		Example: `  dense serve ./public
  dense serve /srv/www --listen :443 --tls-cert cert.pem --tls-key key.pem`,
		Args:    oneArgument("the directory to serve"),
		PreRunE: readEnvironment,
		RunE: func(cmd *cobra.Command, args []string) error {
			return site.run(cmd, func(log *slog.Logger) (http.Handler, error) {
				return static.New(args[0], log)
			})
		},
	}
	site.addServerFlags(cmd.Flags())
	site.addSessionFlags(cmd.Flags())
	site.addContentFlags(cmd.Flags())
	return cmd
}

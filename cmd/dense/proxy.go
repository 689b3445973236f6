package main

import (
	"log/slog"
	"net/http"

	"github.com/spf13/cobra"

	"github.com/densehttp/dense/cmd/dense/internal/proxy"
)

func init() { subcommands = append(subcommands, newProxyCommand) }

// withUpstream lets the environment supply a missing argument.
func withUpstream(args []string) []string {
	if url := variable("DENSE_UPSTREAM"); len(args) == 0 && url != "" {
		return []string{url}
	}
	return args
}

func newProxyCommand() *cobra.Command {
	var site siteFlags
	config := proxy.Config{Timeout: proxy.DefaultTimeout}
	cmd := &cobra.Command{
		Use:   "proxy URL",
		Short: "Put dense in front of another server",
		Long: `Forward every request to the server at URL, and compress its responses with
the best coding that each client has. Browsers get the script tag that installs
the decoder. DENSE_UPSTREAM can stand in for URL.` + environmentHelp,
		Example: `  dense proxy http://127.0.0.1:3000
  dense proxy http://127.0.0.1:3000 --listen :443 --tls-cert cert.pem --tls-key key.pem \
      --keep-host --identity-cookie sessionid --admin 127.0.0.1:9090`,
		Args: func(cmd *cobra.Command, args []string) error {
			return oneArgument("the upstream's URL")(cmd, withUpstream(args))
		},
		PreRunE: readEnvironment,
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if config.Upstream, err = proxy.ParseUpstream(withUpstream(args)[0]); err != nil {
				return usageErrorf("%w", err)
			}
			if proxy.Loops(config.Upstream, site.server.Addr) {
				return usageErrorf("%s is the proxy's own address: choose another with --listen", config.Upstream)
			}
			return site.run(cmd, func(log *slog.Logger) (http.Handler, error) {
				config.Trusted, config.Log, config.Advisor = site.trusted, log, site.options.Advisor
				return proxy.New(config), nil
			})
		},
	}
	flags := cmd.Flags()
	site.addServerFlags(flags)
	flags.BoolVar(&config.KeepHost, "keep-host", false, "send the client's Host field upstream")
	flags.Var((*timeout)(&config.Timeout), "upstream-timeout", "answer 504 if the upstream starts no response in this time")
	site.addSessionFlags(flags)
	site.addContentFlags(flags)
	return cmd
}

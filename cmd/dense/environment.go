package main

import (
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

const environmentHelp = `

Each flag can also be set by a variable: --tls-cert by DENSE_TLS_CERT, and so on.
The flag wins.`

// variable trims the value, because files of variables often end their lines in CR.
func variable(name string) string { return strings.TrimSpace(os.Getenv(name)) }

// readEnvironment gives the flags that the command line left out the values of
// their DENSE_* variables. An empty variable counts as unset.
func readEnvironment(cmd *cobra.Command, _ []string) error {
	var err error
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		name := "DENSE_" + strings.ToUpper(strings.ReplaceAll(flag.Name, "-", "_"))
		value := variable(name)
		if err != nil || flag.Changed || value == "" {
			return
		}
		if setErr := cmd.Flags().Set(flag.Name, value); setErr != nil {
			err = fmt.Errorf("%s: %w", name, setErr)
		}
	})
	return err
}

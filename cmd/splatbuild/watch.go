package main

import (
	"context"
	"errors"
	"os"

	"github.com/spf13/cobra"

	"github.com/splatbuild/splatbuild/internal/server"
	"github.com/splatbuild/splatbuild/rules"
)

// watchFlags are those of watch, and of demo --watch.
type watchFlags struct {
	listen string
	poll   bool
}

func (f *watchFlags) addTo(command *cobra.Command) {
	command.Flags().StringVar(&f.listen, "listen", "", "serve on `ADDR` (default "+server.DefaultAddress+")")
	command.Flags().BoolVar(&f.poll, "poll", false, "poll for changes, where file events do not arrive (Docker, WSL, SMB)")
}

func (a *app) watchCommand() *cobra.Command {
	var flags watchFlags
	command := &cobra.Command{
		Use:   "watch",
		Short: "Build, then keep building as files change",
		Long: `Build, then keep building as sources and the configuration change. Outputs,
events and a dashboard are served on loopback; any other address needs a token
in ` + server.TokenVariable + `. Ctrl-C stops it.`,
		Args: arguments(0),
		RunE: func(command *cobra.Command, _ []string) error {
			config, err := a.config()
			if err != nil {
				return err
			}
			return a.watch(command.Context(), config, flags)
		},
	}
	flags.addTo(command)
	return command
}

func (a *app) watch(ctx context.Context, config *rules.Config, flags watchFlags) error {
	a.printer.Live = true
	err := server.Watch(ctx, config, server.Options{
		Listen: flags.listen, Token: os.Getenv(server.TokenVariable), Poll: flags.poll, Emit: a.printer.Emit,
	})
	if errors.Is(err, server.ErrAddress) {
		return usageError{err}
	}
	return err
}

package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/splatbuild/splatbuild/internal/project"
	"github.com/splatbuild/splatbuild/rules"
)

// watchFlags are those of watch, and of demo --watch.
type watchFlags struct {
	listen string
	poll   bool
}

func (f *watchFlags) addTo(command *cobra.Command) {
	command.Flags().StringVar(&f.listen, "listen", "", "serve on `ADDR` (default 127.0.0.1:7528)")
	command.Flags().BoolVar(&f.poll, "poll", false, "poll for changes, where file events do not arrive (Docker, WSL, SMB)")
}

func (a *app) watchCommand() *cobra.Command {
	var flags watchFlags
	command := &cobra.Command{
		Use:   "watch",
		Short: "Build, then keep building as files change",
		Long: `Build, then keep building as sources and the configuration change. Outputs,
events and a dashboard are served on loopback. Ctrl-C stops it.`,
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
	return project.NewDaemon(config, flags.poll, a.printer.Emit).Run(ctx)
}

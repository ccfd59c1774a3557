package main

import (
	"cmp"
	"path/filepath"

	"github.com/dustin/go-humanize/english"
	"github.com/spf13/cobra"

	"github.com/splatbuild/splatbuild/internal/project"
	"github.com/splatbuild/splatbuild/internal/scaffold"
	"github.com/splatbuild/splatbuild/rules"
)

func (a *app) initCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "init",
		Short: "Write a " + rules.FileName + " that fits this folder",
		Args:  arguments(0),
		RunE: func(*cobra.Command, []string) error {
			started, err := scaffold.Init(cmp.Or(a.configFile, rules.FileName))
			if err != nil {
				return usageError{err}
			}
			next := "Next: `splatbuild build`, or `splatbuild watch` to keep building."
			if started.Sources == 0 {
				next = "Put PLY files in assets/, then run `splatbuild build` or `splatbuild watch`."
			}
			a.printer.Done("init", started, "Wrote %s: %s (%s) to %s/.\n%s",
				started.File, started.Pattern, english.Plural(started.Sources, "scene", ""), started.Out, next)
			return nil
		},
	}
}

func (a *app) demoCommand() *cobra.Command {
	var flags watchFlags
	var stay bool
	command := &cobra.Command{
		Use:   "demo [DIR]",
		Short: "Generate a small project with a room, and build all four outputs",
		Long: `Generate a project with a furnished room in DIR (default splatbuild-demo), and
build its SOG, streamed LOD, SPZ, voxels and collision mesh.`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, args []string) (err error) {
			ctx, dir := command.Context(), append(args, "splatbuild-demo")[0]
			if a.configFile, err = scaffold.Demo(ctx, dir); err != nil {
				return usageError{err}
			}
			config, err := a.config()
			if err != nil {
				return err
			}
			if stay {
				return a.watch(ctx, config, flags)
			}
			if err := a.build(ctx, config, project.Request{}); err != nil || a.output.JSON {
				return err
			}
			out := filepath.Join(dir, "public", "splats")
			a.printer.Done("demo", nil, `
The outputs are in %s. Next:
  splatbuild render %q room.png
  splatbuild -C %q watch`, out, filepath.ToSlash(filepath.Join(out, "room.sog")), filepath.ToSlash(dir))
			return nil
		},
	}
	command.Flags().BoolVar(&stay, "watch", false, "stay on, as watch does")
	flags.addTo(command)
	return command
}

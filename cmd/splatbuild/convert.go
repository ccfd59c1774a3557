package main

import (
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/splatbuild/splatbuild/internal/convert"
	"github.com/splatbuild/splatbuild/internal/inspect"
	"github.com/splatbuild/splatbuild/internal/project"
	"github.com/splatbuild/splatbuild/rules"
)

// assignments are the --set flags of a command.
type assignments []string

func (s *assignments) addTo(command *cobra.Command) {
	command.Flags().StringArrayVar((*[]string)(s), "set", nil, "set a rule key as `KEY=VALUE`, the value in TOML; may be repeated")
}

func (s assignments) settings() (rules.Settings, error) {
	settings := rules.Defaults()
	for _, assignment := range s {
		if err := settings.Set(assignment); err != nil {
			return settings, usageError{err}
		}
	}
	return settings, nil
}

func (a *app) convertCommand() *cobra.Command {
	var set assignments
	command := &cobra.Command{
		Use:   "convert IN OUT",
		Short: "Convert one file, with no project and no cache",
		Long: `Convert one file, to the same bytes as build gives. The name of OUT picks the format:

  NAME.sog            bundled SOG
  DIR/meta.json       SOG as loose images
  DIR/lod-meta.json   streamed LOD
  NAME.spz            SPZ
  NAME.voxel.json     voxels, with NAME.voxel.bin and NAME.collision.glb
  NAME.ply            PLY`,
		Example: `  splatbuild convert scene.ply scene.sog
  splatbuild convert scene.ply scene.spz --set spz.frame=ply --set 'rotate=[0,90,0]'
  splatbuild convert room.ply room.voxel.json --set voxel.preset=indoor`,
		Args: arguments(2),
		RunE: func(command *cobra.Command, args []string) error {
			start := time.Now()
			settings, err := set.settings()
			if err != nil {
				return err
			}
			job, err := convert.New(args[0], args[1], settings)
			if err != nil {
				return usageError{err}
			}
			var result project.Result
			if err := job.Run(command.Context(), a.collect(&result)); err != nil {
				return err
			}
			result.Summary.Seconds = time.Since(start).Seconds()
			return a.finish(result)
		},
	}
	set.addTo(command)
	return command
}

func (a *app) inspectCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "inspect FILE",
		Short: "Show what an input or output holds, and whether it is valid",
		Long: `Show what a file holds and check it: PLY (plain, compressed or QAT), .splat, SPZ,
SOG, lod-meta.json, voxels or a collision GLB. Exits 1 if it is not valid.`,
		Args: arguments(1),
		RunE: func(command *cobra.Command, args []string) error {
			report, err := inspect.File(command.Context(), args[0])
			if err != nil {
				return err
			}
			a.printer.Result("inspection", report, func(w io.Writer) { err = report.WriteText(w) })
			if err == nil && !report.Valid {
				return exit(exitFailed)
			}
			return err
		},
	}
}

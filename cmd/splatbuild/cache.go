package main

import (
	"context"
	"fmt"
	"io"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"
	"github.com/spf13/cobra"

	"github.com/splatbuild/splatbuild/cachedb"
	"github.com/splatbuild/splatbuild/internal/event"
	"github.com/splatbuild/splatbuild/internal/project"
	"github.com/splatbuild/splatbuild/rules"
)

func (a *app) cleanCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "clean",
		Short: "Delete the outputs that splatbuild wrote",
		Long: `Delete the outputs that splatbuild wrote, and the manifest. Other files in the
output folder stay, and so does the cache: "cache gc --all" empties that.`,
		Args: arguments(0),
		RunE: func(command *cobra.Command, _ []string) error {
			config, err := a.config()
			if err != nil {
				return err
			}
			p := project.Open(config, a.printer.Emit)
			defer p.Close()
			removed, err := p.Clean(command.Context())
			if err == nil {
				a.printer.Done("clean", map[string]int{"removed": removed}, "Removed %s.", english.Plural(removed, "output", ""))
			}
			return err
		},
	}
}

func (a *app) cacheCommand() *cobra.Command {
	gc := a.cacheSubcommand("gc", "Evict down to cache.max_size and delete stray files", false, a.collectCache)
	gc.Flags().Bool("all", false, "evict everything")
	command := &cobra.Command{
		Use: "cache", Short: "Look after the cache", Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error { return command.Help() },
	}
	command.AddCommand(
		a.cacheSubcommand("stats", "Show what the cache holds", true, a.showCache),
		a.cacheSubcommand("verify", "Check every cached file, and drop the damaged ones", false, a.verifyCache),
		gc,
	)
	return command
}

type cacheAction func(ctx context.Context, config *rules.Config, cache *cachedb.Cache) error

func (a *app) cacheSubcommand(name, short string, readOnly bool, do cacheAction) *cobra.Command {
	return &cobra.Command{
		Use: name, Short: short, Args: arguments(0),
		RunE: func(command *cobra.Command, _ []string) error {
			config, err := a.config()
			if err != nil {
				return err
			}
			if all, _ := command.Flags().GetBool("all"); all {
				config.Cache.MaxSize = 1
			}
			cache := project.OpenCache(config, readOnly, func(message string) { a.printer.Emit(event.Warning{Message: message}) })
			if err := cache.Acquire(command.Context()); err != nil {
				return err
			}
			defer cache.Release()
			return do(command.Context(), config, cache)
		},
	}
}

func describe(s cachedb.Stats) string {
	return fmt.Sprintf("%s, %s, %s", english.Plural(s.Entries, "entry", "entries"), english.Plural(s.Files, "file", ""), humanize.Bytes(uint64(s.Bytes)))
}

func (a *app) showCache(_ context.Context, config *rules.Config, cache *cachedb.Cache) error {
	info := struct {
		cachedb.Stats
		Dir     string `json:"dir"`
		MaxSize int64  `json:"max_size"`
	}{cache.Stats(), config.Cache.Dir, config.Cache.MaxSize}
	a.printer.Result("cache", info, func(w io.Writer) {
		fmt.Fprintf(w, "%s\n%s of %s\n", info.Dir, describe(info.Stats), humanize.Bytes(uint64(info.MaxSize)))
	})
	return nil
}

func (a *app) collectCache(ctx context.Context, _ *rules.Config, cache *cachedb.Cache) error {
	removed, err := cache.Collect(ctx)
	if err == nil {
		a.printer.Done("gc", removed, "Removed %s.\nThe cache now holds %s.", describe(removed), describe(cache.Stats()))
	}
	return err
}

func (a *app) verifyCache(ctx context.Context, _ *rules.Config, cache *cachedb.Cache) error {
	checked := cache.Stats()
	damaged, err := cache.Verify(ctx)
	if err != nil {
		return err
	}
	a.printer.Done("verify", map[string]cachedb.Stats{"checked": checked, "damaged": damaged}, "Checked %s.", describe(checked))
	if damaged != (cachedb.Stats{}) {
		return fmt.Errorf("dropped as damaged: %s; they are rebuilt when they are next needed", describe(damaged))
	}
	return nil
}

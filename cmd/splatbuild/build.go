package main

import (
	"context"
	"errors"
	"path/filepath"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/splatbuild/splatbuild/internal/event"
	"github.com/splatbuild/splatbuild/internal/project"
	"github.com/splatbuild/splatbuild/rules"
)

func (a *app) buildCommand() *cobra.Command {
	var request project.Request
	var check bool
	command := &cobra.Command{
		Use:   "build [source...]",
		Short: "Bring every output up to date, then exit",
		Long: `Bring the outputs of every source, or of the files and folders named, up to date.
Outputs whose source or rule is gone are removed. One bad source does not stop
the others, and its last good outputs stay.`,
		RunE: func(command *cobra.Command, args []string) error {
			config, err := a.config()
			if err != nil {
				return err
			}
			request.Sources = absolute(args)
			if !check {
				return a.build(command.Context(), config, request)
			}
			if request.Force {
				return usageError{errors.New("--check builds nothing, so it does not go with --force")}
			}
			return a.check(command.Context(), config, request)
		},
	}
	command.Flags().BoolVar(&request.Force, "force", false, "build everything again, without reading the cache")
	command.Flags().BoolVar(&check, "check", false, "write nothing; exit 1 if anything is stale")
	command.Flags().StringVar(&request.Shard, "shard", "", "build only share `I/N` of the sources, I from 1 to N")
	return command
}

func absolute(paths []string) (result []string) {
	for _, path := range paths {
		if full, err := filepath.Abs(path); err == nil {
			path = full
		}
		result = append(result, path)
	}
	return result
}

func (a *app) build(ctx context.Context, config *rules.Config, request project.Request) error {
	if done, err := a.handOff(ctx, config, request); done {
		return err
	}
	p := project.Open(config, a.printer.Emit)
	result, err := p.Build(ctx, request)
	p.Close()
	if err != nil {
		return err
	}
	return a.finish(result)
}

// finish prints the summary, and returns the exit code that the result calls for.
func (a *app) finish(result project.Result) error {
	a.printer.Emit(result.Summary)
	var code exit
	if result.Summary.Failed+result.Summary.Stale > 0 {
		code = exitFailed
	}
	for _, e := range result.Events {
		if e, ok := e.(event.Error); ok && e.File != "" {
			return exit(exitUsage) // a mistake in the configuration
		} else if ok {
			code = exitFailed
		}
	}
	if code == 0 {
		return nil
	}
	return code
}

// collect returns an emit function that prints and adds to result.
func (a *app) collect(result *project.Result) func(event.Event) {
	var mu sync.Mutex
	return func(e event.Event) {
		mu.Lock()
		defer mu.Unlock()
		a.printer.Emit(e)
		result.Events = append(result.Events, e)
		result.Summary.Count(e)
	}
}

func (a *app) check(ctx context.Context, config *rules.Config, request project.Request) error {
	start := time.Now()
	var result project.Result
	emit := a.collect(&result)
	explanations, err := project.Explain(ctx, config, request, emit)
	if err != nil {
		return err
	}
	for _, e := range explanations {
		if e.Error != "" {
			failure := event.Failed{Source: e.Source, Message: e.Error, Outputs: []event.Target{}}
			for _, o := range e.Outputs {
				failure.Outputs = append(failure.Outputs, o.Target)
			}
			emit(failure)
			continue
		}
		for _, o := range e.Outputs {
			if o.Fresh {
				result.Summary.Cached++
			} else {
				emit(event.Stale{Target: o.Target, Reason: o.Reason})
			}
		}
	}
	result.Summary.Seconds = time.Since(start).Seconds()
	return a.finish(result)
}

func (a *app) explainCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "explain [source...]",
		Short: "Show which rules apply, and why each output is fresh or stale",
		Long: `Show which rules match each source, which line set each value, and why each
output is fresh or stale. With -v, settings at their defaults show too. Nothing
is built or written.`,
		RunE: func(command *cobra.Command, args []string) error {
			config, err := a.config()
			if err != nil {
				return err
			}
			explanations, err := project.Explain(command.Context(), config, project.Request{Sources: absolute(args)}, func(e event.Event) {
				if _, stale := e.(event.Stale); !stale {
					a.printer.Emit(e)
				}
			})
			for _, e := range explanations {
				a.printer.Explain(e, config.Path)
			}
			return err
		},
	}
}

// Command splatbuild builds the files that games and web pages need from Gaussian splat scenes.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"runtime/pprof"
	"slices"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/splatbuild/splatbuild/internal/project"
	"github.com/splatbuild/splatbuild/internal/terminal"
	"github.com/splatbuild/splatbuild/internal/version"
	"github.com/splatbuild/splatbuild/rules"
)

// The exit codes.
const (
	exitFailed      = 1
	exitUsage       = 2
	exitInterrupted = 130
)

// signalEcho is how long a repeated signal counts as the same one. Wrappers such
// as npm and timeout pass on a signal that the whole process group gets too.
const signalEcho = 500 * time.Millisecond

// exit is the error of a command that has said what went wrong already.
type exit int

func (e exit) Error() string { return fmt.Sprint("exit status ", int(e)) }

// usageError marks a mistake in the command line or the configuration.
type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

// app holds the flags that every command has.
type app struct {
	dir, configFile, profile string
	jobs                     int
	output                   terminal.Options
	printer                  *terminal.Printer // nil until the command line has been accepted
}

func main() { os.Exit(run()) }

func run() int {
	defer runtime.KeepAlive(tuneCollector())
	ctx, stop := interruptible(signalEcho)
	defer stop()

	a := &app{}
	command, err := a.rootCommand().ExecuteContextC(ctx)
	pprof.StopCPUProfile()
	if a.printer == nil {
		a.output.JSON = a.output.JSON || slices.Contains(os.Args, "--json") // parsing may have stopped before it
		a.printer = terminal.New(a.output)
		if err != nil {
			err = usageError{fmt.Errorf("%w\nsee `%s --help`", err, command.CommandPath())}
		}
	}
	defer a.printer.Close()

	if code, said := errors.AsType[exit](err); said && ctx.Err() == nil {
		return int(code)
	}
	switch {
	case ctx.Err() != nil:
		return exitInterrupted
	case err == nil:
		return 0
	}
	a.printer.Emit(project.ErrorEvent(err))
	if errors.As(err, new(usageError)) || errors.Is(err, project.ErrRequest) {
		return exitUsage
	}
	return exitFailed
}

// interruptible returns a context that Ctrl-C ends. Once echo has passed, another ends the process at once.
func interruptible(echo time.Duration) (context.Context, context.CancelFunc) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, func() { time.AfterFunc(echo, stop) })
	return ctx, stop
}

// tuneCollector suits the garbage collector to a heap of a few huge arrays
// without pointers. Collecting is cheap then, and by default garbage could grow
// as large as the scene. The ballast is never touched, so it takes no memory;
// it keeps a small heap from being collected all the time.
func tuneCollector() (ballast []byte) {
	if os.Getenv("GOGC") != "" {
		return nil
	}
	debug.SetGCPercent(15)
	return make([]byte, 128<<20)
}

func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "splatbuild",
		Short: "Build SOG, streamed LOD, SPZ and collision files from Gaussian splat scenes",
		Long: `splatbuild builds SOG, streamed LOD, SPZ, voxels and collision meshes from Gaussian
splat scenes, on the CPU. Rules in splatbuild.toml say which outputs each source
needs; only what changed is rebuilt.`,
		Example: `  splatbuild demo                        try it on a generated room
  splatbuild convert scene.ply scene.sog one file, no project
  splatbuild init && splatbuild watch    start a project in this folder`,
		Version:           version.String(),
		SilenceErrors:     true,
		SilenceUsage:      true,
		PersistentPreRunE: func(*cobra.Command, []string) error { return a.start() },
	}
	flags := root.PersistentFlags()
	flags.StringVarP(&a.dir, "directory", "C", "", "run as if started in `DIR`")
	flags.StringVar(&a.configFile, "config", "", "use `FILE` in place of the nearest "+rules.FileName)
	flags.BoolVar(&a.output.JSON, "json", false, "print one JSON event a line")
	flags.IntVarP(&a.jobs, "jobs", "j", 0, "use `N` cores (default all)")
	flags.BoolVarP(&a.output.Quiet, "quiet", "q", false, "print errors only")
	flags.BoolVarP(&a.output.Verbose, "verbose", "v", false, "print more: reasons, times by stage, defaults")
	flags.StringVar(&a.profile, "cpu-profile", "", "write a Go CPU profile to `FILE`")
	root.AddCommand(
		a.buildCommand(), a.watchCommand(), a.convertCommand(), a.initCommand(), a.demoCommand(), a.explainCommand(),
		a.inspectCommand(), a.renderCommand(), a.cleanCommand(), a.cacheCommand(), a.versionCommand(),
	)
	// Left alone, an unknown shell gets the help text in place of a script, and exit code 0.
	root.InitDefaultCompletionCmd()
	if completion, _, err := root.Find([]string{"completion"}); err == nil {
		completion.RunE = func(command *cobra.Command, _ []string) error { return command.Help() }
	}
	return root
}

// start applies the common flags.
func (a *app) start() error {
	const mostJobs = 1024
	if a.jobs < 0 || a.jobs > mostJobs {
		return fmt.Errorf("-j takes a number of cores from 1 to %d, not %d", mostJobs, a.jobs)
	} else if a.jobs > 0 {
		runtime.GOMAXPROCS(a.jobs)
	}
	if a.dir != "" {
		if err := os.Chdir(a.dir); err != nil {
			return fmt.Errorf("-C: %w", err)
		}
	}
	if a.profile != "" {
		file, err := os.Create(a.profile)
		if err != nil {
			return err
		}
		if err := pprof.StartCPUProfile(file); err != nil {
			return err
		}
	}
	a.printer = terminal.New(a.output)
	return nil
}

// config loads the project's configuration.
func (a *app) config() (config *rules.Config, err error) {
	path := a.configFile
	if path == "" {
		path, err = rules.Find(".")
	}
	if err == nil {
		config, err = rules.Load(path)
	}
	if err != nil {
		return nil, usageError{err}
	}
	a.printer.Dir = config.Dir
	return config, nil
}

// arguments accepts exactly the arguments that a command's usage line names.
func arguments(n int) cobra.PositionalArgs {
	return func(command *cobra.Command, args []string) error {
		if len(args) != n {
			return fmt.Errorf("usage: %s", command.UseLine())
		}
		return nil
	}
}

func (a *app) versionCommand() *cobra.Command {
	return &cobra.Command{
		Use: "version", Short: "Print the version", Args: arguments(0),
		Run: func(*cobra.Command, []string) {
			info := struct {
				Version  string `json:"version"`
				Platform string `json:"platform"`
			}{version.String(), runtime.GOOS + "/" + runtime.GOARCH}
			a.printer.Result("version", info, func(w io.Writer) { fmt.Fprintln(w, "splatbuild", info.Version, info.Platform) })
		},
	}
}

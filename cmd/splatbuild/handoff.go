package main

import (
	"context"
	"errors"

	"github.com/splatbuild/splatbuild/internal/event"
	"github.com/splatbuild/splatbuild/internal/project"
	"github.com/splatbuild/splatbuild/internal/server"
	"github.com/splatbuild/splatbuild/rules"
)

// handOff gives a build to the configuration's daemon, if one is running. Unless done, the build is still to do.
func (a *app) handOff(ctx context.Context, config *rules.Config, request project.Request) (done bool, err error) {
	result, err := server.HandOff(ctx, config, request, a.printer.Emit)
	switch {
	case ctx.Err() != nil:
		return true, ctx.Err()
	case errors.Is(err, server.ErrNoDaemon):
		return false, nil
	case errors.Is(err, server.ErrDaemonLost):
		a.printer.Emit(event.Warning{Message: err.Error() + "; building without it"})
		return false, nil
	case err != nil:
		return true, err
	}
	return true, a.finish(result)
}

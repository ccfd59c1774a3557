// Package retry repeats a rename or a removal that Windows refuses: while a viewer
// or a virus scanner has the file open, or in the newer way of asking for it.
package retry

import (
	"errors"
	"runtime"
	"syscall"
	"time"
)

// patience is how long a held file is waited for.
const patience = 5 * time.Second

// WhileHeld calls op until it stops failing because another program holds the file.
func WhileHeld(op func() error) error {
	if runtime.GOOS != "windows" {
		return op()
	}
	return withBackOff(op, time.Sleep)
}

func withBackOff(op func() error, sleep func(time.Duration)) error {
	var waited time.Duration
	for pause := time.Millisecond; ; pause = min(2*pause, 500*time.Millisecond) {
		err := op()
		if !held(err) || waited >= patience {
			return err
		}
		sleep(pause)
		waited += pause
	}
}

// Windows' error numbers.
const (
	accessDenied     syscall.Errno = 5
	sharingViolation syscall.Errno = 32
	lockViolation    syscall.Errno = 33
)

func held(err error) bool {
	return errors.Is(err, accessDenied) || errors.Is(err, sharingViolation) || errors.Is(err, lockViolation)
}

//go:build unix

package main

import (
	"os"
	"syscall"
	"testing"
	"time"
)

// If the second signal is not absorbed, it ends this test's process.
func TestAnEchoedSignalLeavesTimeToCleanUp(t *testing.T) {
	ctx, stop := interruptible(time.Minute)
	defer stop()
	for range 2 {
		if err := syscall.Kill(os.Getpid(), syscall.SIGTERM); err != nil {
			t.Fatal(err)
		}
		select {
		case <-ctx.Done():
		case <-time.After(time.Minute):
			t.Fatal("the signal did not cancel the context")
		}
		time.Sleep(50 * time.Millisecond)
	}
}

package retry

import (
	"errors"
	"os"
	"slices"
	"testing"
	"time"
)

func TestHeldFileIsRetriedWithBackOff(t *testing.T) {
	var pauses []time.Duration
	err := withBackOff(func() error {
		if len(pauses) < 3 {
			return &os.LinkError{Op: "rename", Err: sharingViolation}
		}
		return nil
	}, func(d time.Duration) { pauses = append(pauses, d/time.Millisecond) })
	if err != nil || !slices.Equal(pauses, []time.Duration{1, 2, 4}) {
		t.Fatalf("error %v after pauses of %d ms", err, pauses)
	}
}

func TestGivesUp(t *testing.T) {
	for failure, want := range map[error]time.Duration{accessDenied: patience, os.ErrNotExist: 0} {
		var waited time.Duration
		err := withBackOff(func() error { return failure }, func(d time.Duration) { waited += d })
		if !errors.Is(err, failure) || waited.Truncate(time.Second) != want {
			t.Errorf("%v: got %v after %v", failure, err, waited)
		}
	}
}

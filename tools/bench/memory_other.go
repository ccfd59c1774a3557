//go:build !unix

package main

import (
	"math"
	"os"
)

func forgetPeak() {}

// peakMemory is not known here once a process has ended.
func peakMemory(*os.ProcessState) float64 { return math.NaN() }

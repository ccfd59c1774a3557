// Package isa chooses the instruction set whose vector kernels the encoders
// use. Every set gives the same results.
package isa

import (
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"

	"golang.org/x/sys/cpu"
)

// Variable names the environment variable that forces a set.
const Variable = "SPLATBUILD_KERNEL"

// The instruction sets.
const (
	Portable = "portable"
	AVX2     = "avx2"
	AVX512   = "avx512" // with VNNI
	NEON     = "neon"
	NEONDot  = "neon-dot" // with the dot-product extension
)

// Available lists the sets that this CPU can run, the fastest last.
func Available() []string {
	sets := []string{Portable}
	switch {
	case runtime.GOARCH == "amd64" && cpu.X86.HasAVX2:
		if sets = append(sets, AVX2); cpu.X86.HasAVX512F && cpu.X86.HasAVX512VNNI {
			sets = append(sets, AVX512)
		}
	case runtime.GOARCH == "arm64":
		if sets = append(sets, NEON); cpu.ARM64.HasASIMDDP {
			sets = append(sets, NEONDot)
		}
	}
	return sets
}

// Choose returns the set that Variable names, or else the fastest.
func Choose() (string, error) {
	sets, name := Available(), os.Getenv(Variable)
	switch {
	case name == "":
		return sets[len(sets)-1], nil
	case slices.Contains(sets, name):
		return name, nil
	}
	return "", fmt.Errorf("%s=%q names no kernel that this CPU can run: unset it, or use one of %s", Variable, name, strings.Join(sets, ", "))
}

// UsesAVX2 is for code whose only kernel is for AVX2. It goes by the choice at the program's start.
func UsesAVX2() bool { return usesAVX2 }

var usesAVX2 = func() bool {
	set, _ := Choose() // an encoder that offers the whole choice reports a wrong name
	return set == AVX2 || set == AVX512
}()

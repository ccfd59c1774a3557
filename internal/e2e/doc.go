// Package e2e holds the tests that drive the real binary on real files. The
// long ones run a short form, unless -full is given.
package e2e

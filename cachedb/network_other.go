//go:build !linux && !darwin && !windows

package cachedb

func onNetwork(string) bool { return false }

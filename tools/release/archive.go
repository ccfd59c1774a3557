package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"time"
)

// fixedTime is the date of every member.
var fixedTime = time.Date(2000, time.January, 1, 0, 0, 0, 0, time.UTC)

// archive packs files into one folder, in the format that the platform's users can open.
func archive(p platform, version string, files []file) (file, error) {
	folder := fmt.Sprintf("splatbuild_%s_%s_%s", version, p.goos, p.goarch)
	write, extension := writeTar, ".tar.gz"
	if p.goos == "windows" {
		write, extension = writeZip, ".zip"
	}
	var packed bytes.Buffer
	err := write(&packed, folder, files)
	return file{name: folder + extension, data: packed.Bytes()}, err
}

func writeTar(w io.Writer, folder string, files []file) error {
	compressed := gzip.NewWriter(w)
	members := tar.NewWriter(compressed)
	for _, f := range files {
		header := &tar.Header{Name: folder + "/" + f.name, Mode: int64(f.mode()), Size: int64(len(f.data)), ModTime: fixedTime}
		if err := members.WriteHeader(header); err != nil {
			return err
		}
		if _, err := members.Write(f.data); err != nil {
			return err
		}
	}
	return errors.Join(members.Close(), compressed.Close())
}

func writeZip(w io.Writer, folder string, files []file) error {
	members := zip.NewWriter(w)
	for _, f := range files {
		header := &zip.FileHeader{Name: folder + "/" + f.name, Method: zip.Deflate, Modified: fixedTime}
		header.SetMode(f.mode())
		member, err := members.CreateHeader(header)
		if err != nil {
			return err
		}
		if _, err := member.Write(f.data); err != nil {
			return err
		}
	}
	return members.Close()
}

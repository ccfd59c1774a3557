package server

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"mime"
	"net/http"
	"os"
	"path"
	"path/filepath"
	"strings"
	"time"
)

const (
	// shortestVersion is how many digits of a file's hash ?v= needs for the answer to be kept for good.
	shortestVersion = 8
	forever         = "private, max-age=31536000, immutable"
)

// contentTypes has the types of outputs, which must not depend on the machine's own table.
var contentTypes = map[string]string{
	".json": "application/json",
	".webp": "image/webp",
	".glb":  "model/gltf-binary",
	".sog":  "application/zip",
	".spz":  binaryType,
	".ply":  binaryType,
	".bin":  binaryType,
}

const binaryType = "application/octet-stream"

func (s *server) serveAsset(w http.ResponseWriter, r *http.Request) {
	name := r.PathValue("path")
	var file *taggedFile
	err := fs.ErrNotExist
	if visible(name) {
		if err = s.await(r.Context(), name); err == nil {
			file, err = s.tags.open(r.Context(), s.daemon.Config().Out, name)
		}
	}
	switch {
	case errors.Is(err, context.Canceled), errors.Is(err, errEdited):
		w.Header().Set("Retry-After", "1")
		refuse(w, http.StatusServiceUnavailable, err.Error())
		return
	case errors.Is(err, fs.ErrPermission):
		refuse(w, http.StatusForbidden, "the daemon may not read this file; check its permissions")
		return
	case err != nil:
		refuse(w, http.StatusNotFound, "there is no such output; /api/status lists them")
		return
	}
	defer file.Close()

	header, extension := w.Header(), strings.ToLower(path.Ext(name))
	header.Set("Content-Type", cmp.Or(contentTypes[extension], mime.TypeByExtension(extension), binaryType))
	header.Set("Content-Security-Policy", "sandbox") // a page among the outputs must not act as the dashboard
	header.Set("ETag", `"`+file.hash+`"`)
	header.Set("Cache-Control", "no-cache")
	if version := r.URL.Query().Get("v"); len(version) >= shortestVersion && strings.HasPrefix(file.hash, version) {
		header.Set("Cache-Control", forever)
	}
	// No Last-Modified: two builds can fall within its one second.
	http.ServeContent(w, r, "", time.Time{}, file)
}

// await waits until the output that a file belongs to is not being built.
func (s *server) await(ctx context.Context, name string) error {
	for s.daemon.AwaitFile(ctx, name) != nil {
		// A new configuration is taking over.
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(20 * time.Millisecond):
		}
	}
	return nil
}

// visible reports whether a name stays below its folder and passes through
// nothing hidden. Staging folders are hidden too.
func visible(name string) bool {
	_, err := filepath.Localize(name)
	return err == nil && !strings.Contains("/"+name, "/.")
}

// openBelow opens a plain, visible file in dir. Links may lead only to another such file.
func openBelow(dir, name string) (*os.File, error) {
	dir, err := filepath.EvalSymlinks(dir)
	if err != nil {
		return nil, err
	}
	target, err := filepath.EvalSymlinks(filepath.Join(dir, filepath.FromSlash(name)))
	if err != nil {
		return nil, err
	}
	if name, err = filepath.Rel(dir, target); err != nil || !visible(filepath.ToSlash(name)) {
		return nil, fs.ErrNotExist
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, err
	}
	defer root.Close()
	if info, err := root.Lstat(name); err != nil || !info.Mode().IsRegular() {
		return nil, cmp.Or(err, fs.ErrNotExist) // opening a pipe would hang
	}
	return root.Open(name)
}

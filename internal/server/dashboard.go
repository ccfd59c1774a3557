package server

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"embed"
	"errors"
	"fmt"
	"net/http"
	"path"
	"strconv"
	"time"

	"github.com/splatbuild/splatbuild/internal/project"
)

//go:embed dashboard
var dashboard embed.FS

// dashboardPath holds the page's scripts and styles. They are the same for
// everyone, and a browser fetches them without the token.
const dashboardPath = "/dashboard/"

// dashboardPolicy allows nothing but our own files, and no markup made from strings.
const dashboardPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' blob:; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"

var dashboardTypes = map[string]string{
	".html": "text/html; charset=utf-8",
	".css":  "text/css; charset=utf-8",
	".js":   "text/javascript; charset=utf-8",
	".svg":  "image/svg+xml",
}

func serveDashboard(w http.ResponseWriter, r *http.Request) {
	name := cmp.Or(r.PathValue("file"), "index.html")
	data, err := dashboard.ReadFile("dashboard/" + name)
	if err != nil {
		refuse(w, http.StatusNotFound, "the dashboard has no such file")
		return
	}
	w.Header().Set("Content-Security-Policy", dashboardPolicy)
	w.Header().Set("Referrer-Policy", "same-origin") // the page's address may hold the token
	serveBytes(w, r, dashboardTypes[path.Ext(name)], data)
}

func (s *server) servePreview(w http.ResponseWriter, r *http.Request) {
	query := r.URL.Query()
	view, err := strconv.Atoi(cmp.Or(query.Get("view"), "0"))
	if err != nil {
		refuse(w, http.StatusBadRequest, "view must be a whole number")
		return
	}
	image, err := s.daemon.Preview(r.Context(), project.Preview{
		Kind: cmp.Or(query.Get("kind"), project.PreviewThumbnail), Source: query.Get("source"), Output: query.Get("output"), View: view,
	})
	switch {
	case errors.Is(err, project.ErrNoPreview):
		refuse(w, http.StatusNotFound, err.Error())
	case err != nil:
		refuseBuild(w, err, http.StatusUnprocessableEntity)
	default:
		serveBytes(w, r, http.DetectContentType(image), image)
	}
}

func serveBytes(w http.ResponseWriter, r *http.Request, contentType string, data []byte) {
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("Cache-Control", "no-cache")
	w.Header().Set("ETag", fmt.Sprintf(`"%x"`, sha256.Sum256(data)))
	http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(data))
}

package web

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"time"

	"github.com/scorestream/scorestream/internal/ops"
	"github.com/scorestream/scorestream/schemas"
)

// exportTimeout bounds a whole export, which may have millions of rows.
const exportTimeout = 10 * time.Minute

// unsafeInFileName is all that some header, shell or file system would take for more than text.
var unsafeInFileName = regexp.MustCompile(`[^A-Za-z0-9_]+`)

func (a *api) export(kind schemas.Kind) handler {
	return func(w http.ResponseWriter, r *request) error {
		key := r.key(kind)
		if _, err := a.inForceFor(key); err != nil {
			return err
		}
		ctx, cancel := context.WithTimeout(r.Context(), exportTimeout)
		defer cancel()
		out := &download{w: w, name: fmt.Sprintf("%s-%.100s.csv", kind, unsafeInFileName.ReplaceAllString(key.ID, "-"))}
		err := ops.WriteFindings(ctx, a.Store, key, out)
		switch {
		case err != nil && out.begun:
			// Only a broken connection keeps a client from saving part of the list as if it were all.
			panic(http.ErrAbortHandler)
		case errors.Is(err, ops.ErrSealed):
			return errSealed
		case errors.Is(err, ops.ErrChanged):
			return refuse(http.StatusServiceUnavailable, "changing", "%v", err)
		}
		return err
	}
}

// download sends its headers with its first bytes, so that until then the answer can still be a problem.
type download struct {
	w     http.ResponseWriter
	name  string
	begun bool
}

func (d *download) Write(text []byte) (int, error) {
	if !d.begun {
		d.begun = true
		d.w.Header().Set("Content-Type", "text/csv; charset=utf-8")
		d.w.Header().Set("Content-Disposition", `attachment; filename="`+d.name+`"`)
	}
	_ = http.NewResponseController(d.w).SetWriteDeadline(time.Now().Add(writeTimeout))
	return d.w.Write(text)
}

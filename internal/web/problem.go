package web

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/state"
)

// problem is an error in the form of RFC 9457. Its type is left at about:blank, as there is
// no lasting address to name, so Code is what programs tell problems apart by.
type problem struct {
	Title  string `json:"title"`
	Status int    `json:"status"`
	Code   string `json:"code"`
	Detail string `json:"detail"`
	Field  string `json:"field,omitempty"`
	// Index is the place of the event at fault in a batch.
	Index *int `json:"index,omitempty"`
}

func (p *problem) Error() string { return p.Detail }

func refuse(status int, code, format string, args ...any) *problem {
	return &problem{Title: http.StatusText(status), Status: status, Code: code, Detail: fmt.Sprintf(format, args...)}
}

func badField(field, format string, args ...any) *problem {
	p := refuse(http.StatusBadRequest, "invalid_request", "%.100s: %s", field, fmt.Sprintf(format, args...))
	p.Field = field
	return p
}

// rejected turns the reason for a dead letter, which starts with its field, into HTTP's terms.
func rejected(code string, err error) *problem {
	field, fault, _ := strings.Cut(err.Error(), ": ")
	if header, ok := strings.CutPrefix(field, "ce_"); ok {
		field = "ce-" + header
	} else if field == "value" {
		field = "body"
	}
	p := badField(field, "%s", fault)
	p.Code = code
	if rejection, ok := errors.AsType[*schemas.Rejection](err); ok && rejection.Cause == schemas.CauseLimit && field == "body" {
		return refuse(http.StatusRequestEntityTooLarge, "too_large", "as a Kafka record, the event %s", fault)
	}
	return p
}

// problemOf takes every error that it does not know for one of Kafka or Redis.
func problemOf(err error) *problem {
	if p, ok := errors.AsType[*problem](err); ok {
		return p
	}
	switch {
	case errors.Is(err, state.ErrNotFound):
		return refuse(http.StatusNotFound, "not_found", "no event has named this id, or it was deleted")
	case errors.Is(err, state.ErrHeld):
		return refuse(http.StatusServiceUnavailable, "rebuilding", "scores are held back while lost state is rebuilt from Kafka")
	}
	return refuse(http.StatusServiceUnavailable, "unavailable", "%v", err)
}

func writeProblem(w http.ResponseWriter, err error) {
	p := problemOf(err)
	switch p.Status {
	case http.StatusServiceUnavailable:
		w.Header().Set("Retry-After", "2")
	case http.StatusUnauthorized:
		w.Header().Set("WWW-Authenticate", `Bearer realm="scorestream"`)
	}
	w.Header().Set("Content-Type", "application/problem+json")
	w.WriteHeader(p.Status)
	_ = json.NewEncoder(w).Encode(p)
}

package web

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/scorestream/scorestream/internal/base/jsonscan"
	"github.com/scorestream/scorestream/internal/base/names"
	"github.com/scorestream/scorestream/internal/ops"
	"github.com/scorestream/scorestream/schemas"
)

const (
	defaultLimit  = 50
	maxLimit      = 500
	maxBatchBytes = 4 << 20
	eventsPath    = "/v1/events"
	batchType     = "application/cloudevents-batch+json"
)

// request is an admitted request.
type request struct {
	*http.Request
	// template is the path as the table of routes spells it.
	template string
	// id is that of the score or file that the request names.
	id    string
	query url.Values
	body  []byte
}

func (r *request) key(kind schemas.Kind) schemas.Key {
	if kind == schemas.Rollup {
		return schemas.Key{Kind: kind, ID: ops.RollupID(r.id)}
	}
	return schemas.Key{Kind: kind, ID: r.id}
}

func (r *request) mediaType() string {
	name, _, _ := strings.Cut(r.Header.Get("Content-Type"), ";")
	return strings.ToLower(strings.TrimSpace(name))
}

func (r *request) readBody(w http.ResponseWriter) (err error) {
	if r.Method != http.MethodPost {
		return nil
	}
	media, limit := r.mediaType(), int64(schemas.MaxRecordBytes)
	if r.mayBeBatch() || strings.HasPrefix(r.URL.Path, sourcesPath) {
		limit = maxBatchBytes
	}
	tooLarge := refuse(http.StatusRequestEntityTooLarge, "too_large", "the body is over the limit of %d MiB", limit>>20)
	switch encoding := r.Header.Get("Content-Encoding"); {
	case media != "" && media != "application/json" && !strings.HasSuffix(media, "+json"):
		return refuse(http.StatusUnsupportedMediaType, "unsupported_media_type", "Content-Type: is %.100q, and must be JSON, such as application/json", media)
	case encoding != "" && !strings.EqualFold(encoding, "identity"):
		return refuse(http.StatusUnsupportedMediaType, "unsupported_media_type", "Content-Encoding: %.100q is not supported: send the body uncompressed", encoding)
	case r.ContentLength > limit:
		return tooLarge
	}
	r.body, err = io.ReadAll(http.MaxBytesReader(w, r.Body, limit))
	if _, over := errors.AsType[*http.MaxBytesError](err); over {
		return tooLarge
	}
	if err != nil {
		return badField("body", "cannot be read: %v", err)
	}
	r.body = bytes.TrimPrefix(r.body, []byte("\ufeff"))
	return nil
}

// members returns the members of a body that is a JSON object, short of those that are null.
func (r *request) members(known ...string) (map[string]string, error) {
	text := string(r.body)
	if err := jsonscan.Validate(text); err != nil {
		return nil, badField("body", "is not JSON: %v", err)
	}
	if !strings.HasPrefix(strings.TrimSpace(text), "{") {
		return nil, badField("body", "must be a JSON object")
	}
	members := map[string]string{}
	for name, value := range jsonscan.Members(text) {
		switch {
		case !slices.Contains(known, name):
			return nil, badField(name, "is not one of this route's members: %s", strings.Join(known, ", "))
		case members[name] != "":
			return nil, badField(name, "appears twice")
		case !value.Absent():
			members[name] = value.Raw
		}
	}
	return members, nil
}

// oneOf returns the choice that a parameter names in any spelling, or "" if it is absent.
func (r *request) oneOf(name string, choices ...string) (string, error) {
	given := r.query.Get(name)
	for _, choice := range choices {
		if names.Normalize(choice) == names.Normalize(given) {
			return choice, nil
		}
	}
	if given != "" {
		return "", badField(name, "is %.64q, and must be one of: %s", given, strings.Join(choices, ", "))
	}
	return "", nil
}

// paging returns the size of the page, and the place that the cursor stands for.
func (r *request) paging() (limit int, place string, err error) {
	limit = defaultLimit
	if given := r.query.Get("limit"); given != "" {
		if limit, err = strconv.Atoi(given); err != nil || limit < 1 || limit > maxLimit {
			return 0, "", badField("limit", "is %.64q, and must be a whole number from 1 to %d", given, maxLimit)
		}
	}
	if given := r.query.Get("cursor"); given != "" {
		raw, _ := base64.RawURLEncoding.DecodeString(given)
		place = string(raw[min(crc32.Size, len(raw)):])
		if again := r.cursor(place); again == nil || *again != given {
			return 0, "", badField("cursor", "is not a next_cursor of this list with these filters")
		}
	}
	return limit, place, nil
}

// cursor wraps a place, or gives nil at the end. It has a checksum that covers the list and
// its filters, since a place from another list would silently skip part of this one.
func (r *request) cursor(place string) *string {
	if place == "" {
		return nil
	}
	filters := maps.Clone(r.query)
	maps.DeleteFunc(filters, func(name string, values []string) bool {
		return name == "cursor" || name == "limit" || name == "id" || values[0] == ""
	})
	sum := crc32.ChecksumIEEE(fmt.Appendf(nil, "%s %q %s %s", r.template, r.id, filters.Encode(), place))
	return new(base64.RawURLEncoding.EncodeToString(append(binary.BigEndian.AppendUint32(nil, sum), place...)))
}

// verbatim is JSON that is sent byte for byte.
type verbatim []byte

func writeJSON(w http.ResponseWriter, status int, value any) error {
	body, ready := value.(verbatim)
	if !ready {
		var buffer bytes.Buffer
		encoder := json.NewEncoder(&buffer)
		encoder.SetEscapeHTML(false) // A score inside an answer keeps its bytes.
		if err := encoder.Encode(value); err != nil {
			return err
		}
		body = buffer.Bytes()
	}
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	w.WriteHeader(status)
	_, _ = w.Write(body)
	return nil
}

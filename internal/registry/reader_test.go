package registry

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/sr"
	"github.com/twmb/franz-go/pkg/sr/srfake"

	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/test/rig/must"
)

const (
	scanSchema    = `{"type":"record","name":"S","fields":[{"name":"scan_id","type":"long"},{"name":"total_rows_scanned","type":"long"}]}`
	swappedSchema = `{"type":"record","name":"S","fields":[{"name":"total_rows_scanned","type":"long"},{"name":"scan_id","type":"long"}]}`
	// scanValue is the scan 1 with 2 rows, in schema 7.
	scanValue = "\x00\x00\x00\x00\x07\x02\x04"
)

var errFirst = &schemas.Rejection{Reason: "the first rejection"}

type memoryLog map[string]string

func (memoryLog) Refresh(context.Context) error { return nil }
func (l memoryLog) Schema(id string) string     { return l[id] }
func (l memoryLog) AddSchema(_ context.Context, id, definition string) error {
	l[id] = definition
	return nil
}

func serving(t *testing.T, handler http.Handler) *Client {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	client, err := NewClient(Config{URL: strings.Replace(server.URL, "//", "//user:secret@", 1)})
	must.Succeed(t, err)
	return client
}

func holding(t *testing.T, schema sr.Schema) *Client {
	fake := srfake.NewRegistry()
	fake.SeedSchema("s", 1, 7, schema)
	return serving(t, fake.Handler())
}

func answering(t *testing.T, status int, body string) *Client {
	return serving(t, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(status)
		fmt.Fprint(w, body)
	}))
}

func read(t *testing.T, p *Pass, value string, headers ...schemas.Header) (e schemas.Event, err error) {
	record := &schemas.Record{Value: []byte(value), Headers: headers, Type: schemas.ScanUpdated, Recorded: time.Now()}
	return e, p.Decode(t.Context(), record, &e, errFirst)
}

func expectError(t *testing.T, err error, rejected bool, text string) {
	t.Helper()
	if err == nil || errors.As(err, new(*schemas.Rejection)) != rejected || !strings.Contains(err.Error(), text) || strings.Contains(err.Error(), "secret") {
		t.Errorf("got %#v: %[1]v, want %q with rejected=%t", err, text, rejected)
	}
}

func TestALoggedSchemaOutlastsTheRegistry(t *testing.T) {
	log := memoryLog{}
	_, err := read(t, NewReader(holding(t, sr.Schema{Schema: scanSchema}), log).Begin(LogOnly), scanValue)
	expectError(t, err, true, errFirst.Reason)
	for i, client := range []*Client{
		holding(t, sr.Schema{Schema: scanSchema}), holding(t, sr.Schema{Schema: strings.ReplaceAll(scanSchema, ",", ", ")}),
		nil, answering(t, 503, ""), answering(t, 404, `{"error_code":40403}`),
	} {
		if e, err := read(t, NewReader(client, log).Begin(Patient), scanValue); err != nil || e.ID != "1" || e.Rows != 2 {
			t.Errorf("registry %d: got %+v, %v", i, e, err)
		}
	}
	_, err = read(t, NewReader(holding(t, sr.Schema{Schema: swappedSchema}), log).Begin(Patient), scanValue)
	expectError(t, err, false, "schema 7 in the Schema Registry is not the one")
}

func TestASchemaThatGivesNoEventIsNotLogged(t *testing.T) {
	for reason, client := range map[string]*Client{
		"is not Avro of the schema":    holding(t, sr.Schema{Schema: `"long"`}),
		"scan_id: is missing":          holding(t, sr.Schema{Schema: strings.Replace(scanSchema, "scan_id", "other", 1)}),
		"is Protobuf":                  answering(t, 200, `{"schemaType":"PROTOBUF","schema":"syntax","references":[{"subject":"gone","version":1}]}`),
		`has the format "XML"`:         answering(t, 200, `{"schemaType":"XML","schema":"<a/>"}`),
		"is no valid Avro schema":      answering(t, 200, `{"schema":"{}"}`),
		"is not valid JSON":            answering(t, 200, `{"schemaType":"JSON","schema":"{}"}`),
		"encrypts fields":              answering(t, 200, `{"schema":"{}","ruleSet":{"domainRules":[{"type":"ENCRYPT"}]}}`),
		"is over the limit of 512 KiB": answering(t, 200, `{"schema":"`+strings.Repeat("x", maxDefinitionBytes)+`"}`),
		"does not have it":             answering(t, 404, `{"error_code":40403}`),
	} {
		log := memoryLog{}
		_, err := read(t, NewReader(client, log).Begin(Patient), scanValue)
		if expectError(t, err, true, reason); len(log) > 0 {
			t.Errorf("%s: logged %v", reason, log)
		}
	}
}

func TestOnlyARegistryThatWorksCanRejectARecord(t *testing.T) {
	closed := httptest.NewServer(nil)
	closed.Close()
	unreachable, err := NewClient(Config{URL: closed.URL, User: "user", Password: "secret"})
	must.Succeed(t, err)
	for cause, client := range map[string]*Client{
		"gives no usable answer":  unreachable,
		"invalid character":       answering(t, 200, "<html>"),
		"answers with no schema":  answering(t, 200, "{}"),
		"refuses the credentials": answering(t, 403, "user:secret"),
		"status 404":              answering(t, 404, "no such page"),
		"status 429":              answering(t, 429, ""),
		"status 500":              answering(t, 500, `{"error_code":50001}`),
	} {
		_, err := read(t, NewReader(client, memoryLog{}).Begin(Patient), scanValue)
		expectError(t, err, false, cause)
	}

	// An older registry has no route for GUIDs.
	routes := http.NewServeMux()
	routes.HandleFunc("/schemas/types", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, `["AVRO"]`) })
	_, err = read(t, NewReader(serving(t, routes), memoryLog{}).Begin(Patient), "\x02\x04", schemas.Header{Key: "__value_schema_id", Value: []byte("\x01abcdefghijklmnop")})
	expectError(t, err, true, "names schema 61626364-6566-6768-696a-6b6c6d6e6f70")
}

func TestTheLoopWaitsForNoHangingRegistryAndForANewSchema(t *testing.T) {
	fake, answer := srfake.NewRegistry(), make(chan struct{})
	reader := NewReader(serving(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		<-answer
		fake.Handler().ServeHTTP(w, r)
	})), memoryLog{})
	_, err := read(t, reader.Begin(Live), scanValue)
	close(answer)
	expectError(t, err, false, "has not answered")

	_, _ = read(t, reader.Begin(Patient), scanValue)
	if _, err = read(t, reader.Begin(Live), scanValue); !errors.Is(err, ErrNotYet) {
		t.Errorf("a new record gave %v", err)
	}
	old := &schemas.Record{Value: []byte(scanValue), Recorded: time.Now().Add(-time.Hour)}
	expectError(t, reader.Begin(Live).Decode(t.Context(), old, new(schemas.Event), errFirst), true, "does not have it")

	fake.SeedSchema("s", 1, 7, sr.Schema{Schema: scanSchema})
	time.Sleep(failureStandsFor)
	_, err = read(t, reader.Begin(Patient), scanValue)
	must.Succeed(t, err)
}

func TestATokenOverTLS(t *testing.T) {
	fake := srfake.NewRegistry(srfake.WithAuth("Bearer second"))
	fake.SeedSchema("s", 1, 7, sr.Schema{Schema: scanSchema})
	server := httptest.NewTLSServer(fake.Handler())
	defer server.Close()
	token := "first"
	client, err := NewClient(Config{URL: server.URL, TLS: server.Client().Transport.(*http.Transport).TLSClientConfig, Token: func() (string, error) { return token, nil }})
	must.Succeed(t, err)
	_, err = client.Fetch(t.Context(), "7")
	expectError(t, err, false, "refuses the credentials")
	token = "second"
	_, err = client.Fetch(t.Context(), "7")
	must.Succeed(t, err)
}

func TestABadURLIsNotQuoted(t *testing.T) {
	for _, url := range []string{"user:secret@localhost:8081", "http://user:secret%@localhost", "http://localhost,http://localhost", "http://user:1/secret@localhost", "http://user:1#secret@localhost"} {
		_, err := NewClient(Config{URL: url})
		expectError(t, err, false, "must be one URL")
	}
}

package api

import (
	"bytes"
	"fmt"
	"mime"
	"net/http"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"sync"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/scorestream/scorestream/test/rig"
)

type object = map[string]any

// document is the OpenAPI document, and a note of the routes that have answered well.
type document struct {
	tree     object
	mu       sync.Mutex
	compiler *jsonschema.Compiler
	answered map[string]bool
}

var doc = document{compiler: jsonschema.NewCompiler(), answered: map[string]bool{}}

func loadDocument(service *rig.Service) error {
	_, body, err := service.Get("/openapi.json")
	if err != nil {
		return err
	}
	tree, err := jsonschema.UnmarshalJSON(bytes.NewReader(body))
	if err != nil {
		return err
	}
	closeObjects(tree)
	doc.tree = tree.(object)
	doc.compiler.AssertFormat()
	return doc.compiler.AddResource("file:///openapi.json", tree)
}

// closeObjects makes a member that is not described an error. The served document must allow
// such members, or clients that validate would break at each addition.
func closeObjects(node any) {
	if schema, ok := node.(object); ok {
		for _, child := range schema {
			closeObjects(child)
		}
		if schema["properties"] != nil && schema["type"] != nil { // A branch of anyOf names only some.
			schema["additionalProperties"] = false
		}
	}
}

// at follows keys from the root, and references on the way. It returns the node and its pointer.
func (d *document) at(keys ...string) (node object, pointer string) {
	node = d.tree
	for _, key := range keys {
		node, _ = node[key].(object)
		pointer += "/" + url.PathEscape(strings.ReplaceAll(key, "/", "~1"))
		if ref, ok := node["$ref"].(string); ok {
			node, pointer = d.at(strings.Split(ref, "/")[1:]...)
		}
	}
	return node, pointer
}

func (d *document) validate(text []byte, keys ...string) error {
	value, err := jsonschema.UnmarshalJSON(bytes.NewReader(text))
	if err != nil {
		return err
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	_, pointer := d.at(keys...)
	schema, err := d.compiler.Compile("file:///openapi.json#" + pointer)
	if err != nil {
		return err
	}
	return schema.Validate(value)
}

var (
	idInPath        = regexp.MustCompile(`^(/v1/scans|/v1/changes|/assets)/[^/]+`)
	slashedIDInPath = regexp.MustCompile(`^(/v1/targets|/v1/rollups)/.*?(/score|/history|/violations|/rules|/export)?$`)
)

// check holds an answer against the document, and also the body of a request that succeeded.
func (d *document) check(response *http.Response, sent, body []byte) error {
	request := response.Request
	path, method := idInPath.ReplaceAllString(request.URL.EscapedPath(), "$1/{id}"), strings.ToLower(request.Method)
	path = slashedIDInPath.ReplaceAllString(path, "$1/{id}$2")
	if operation, _ := d.at("paths", path, method); operation == nil {
		if response.StatusCode != http.StatusNotFound && response.StatusCode != http.StatusMethodNotAllowed {
			return fmt.Errorf("a route that is not described answers %d", response.StatusCode)
		}
		return d.validate(body, "components", "schemas", "Problem")
	}
	keys := []string{"paths", path, method, "responses", strconv.Itoa(response.StatusCode)}
	headers, _ := d.at(append(keys, "headers")...)
	for name := range headers {
		if response.Header.Get(name) == "" {
			return fmt.Errorf("the header %s is missing", name)
		}
	}
	media, _, _ := mime.ParseMediaType(response.Header.Get("Content-Type"))
	if content, _ := d.at(append(keys, "content")...); content[media] == nil && content["*/*"] == nil {
		return fmt.Errorf("status %d with %s is not described", response.StatusCode, media)
	}
	if response.StatusCode < http.StatusMultipleChoices {
		d.mu.Lock()
		d.answered[path] = true
		d.mu.Unlock()
		// Events are left out: the document gives their usual form, and more is taken.
		if len(sent) > 0 && path != "/v1/events" {
			if err := d.validate(sent, "paths", path, method, "requestBody", "content", "application/json", "schema"); err != nil {
				return fmt.Errorf("the request: %w", err)
			}
		}
	}
	if !strings.HasSuffix(media, "json") {
		return nil
	}
	return d.validate(body, append(keys, "content", media, "schema")...)
}

func (d *document) untried() (paths []string) {
	for path := range d.tree["paths"].(object) {
		if !d.answered[path] {
			paths = append(paths, path)
		}
	}
	return paths
}

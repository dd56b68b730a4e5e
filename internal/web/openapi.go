package web

import (
	"context"
	_ "embed"
	"encoding/json"
	"sync"

	"go.yaml.in/yaml/v3"
)

//go:embed openapi.yaml
var document []byte

var documentJSON = sync.OnceValues(func() (verbatim, error) {
	var tree any
	if err := yaml.Unmarshal(document, &tree); err != nil {
		return nil, err
	}
	return json.MarshalIndent(tree, "", "  ")
})

func openAPI(context.Context, *request) (any, error) { return documentJSON() }

// Package rulesfile holds the documents that help people write a rules file.
package rulesfile

import _ "embed"

// Starter is a commented rules file to begin with.
//
//go:embed starter.yaml
var Starter string

// Schema is the JSON Schema of the rules file, for editors. The parser has the last word:
// a schema cannot check names, sums or the order of bounds.
//
//go:embed schema.json
var Schema string

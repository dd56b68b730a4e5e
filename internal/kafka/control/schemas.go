package control

import "context"

// schemaPrefix starts the key schema/<id>, whose value is that schema of a Schema Registry.
const schemaPrefix = "schema/"

// addSchema lets the first definition of an id stand, since records have been read by it.
func (f *fold) addSchema(id string, definition []byte) {
	if _, again := f.schemas[id]; !again && len(definition) > 0 {
		f.schemas[id] = string(definition)
	}
}

// Schema returns the definition of a schema as last read, or "".
func (l *Log) Schema(id string) string { return (*l.schemas.Load())[id] }

// SchemaCount returns how many schemas the log held when it was last read.
func (l *Log) SchemaCount() int { return len(*l.schemas.Load()) }

// AddSchema records the definition of a schema, unless the log has one.
func (l *Log) AddSchema(ctx context.Context, id, definition string) error {
	return l.append(ctx, schemaPrefix+id, []byte(definition))
}

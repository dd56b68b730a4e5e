package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/scorestream/scorestream/consumer"
	"github.com/scorestream/scorestream/internal/base/terminal"
	"github.com/scorestream/scorestream/internal/ops"
	"github.com/scorestream/scorestream/internal/targets"
	"github.com/scorestream/scorestream/schemas"
)

const needsExecute = "Nothing was changed. Add --execute to do it."

// outputFlags choose between text for a person and JSON.
type outputFlags struct {
	JSON bool `name:"json" help:"Print JSON."`
}

// print writes a result as JSON, or has text describe it.
func (f outputFlags) print(result any, text func(w io.Writer)) error {
	if !f.JSON {
		text(os.Stdout)
		return nil
	}
	encoder := json.NewEncoder(os.Stdout)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(result)
}

// say prints a line that may hold users' text.
func say(w io.Writer, format string, args ...any) {
	fmt.Fprintln(w, terminal.Safe(fmt.Sprintf(format, args...)))
}

// printTable leaves a blank line above a table, and prints nothing of an empty one.
func printTable(w io.Writer, table *terminal.Table) {
	if table.Len() > 0 {
		fmt.Fprintln(w)
		_ = table.Print(w)
	}
}

// operate runs an operator's command on an engine, with a progress bar that is gone when it returns.
func operate[R any](ctx context.Context, flags *engineFlags, command func(*consumer.Engine, ops.Progress) (R, error)) (result R, err error) {
	config, release, err := flags.open(ctx, commandPatience)
	if err != nil {
		return result, err
	}
	defer release()
	bar := startSteps(config.Log)
	defer bar.finish()
	if result, err = command(consumer.New(config), bar.show); err != nil && ctx.Err() != nil {
		err = errors.New("interrupted; it is safe to run the command again")
	}
	if errors.As(err, new(ops.RequestError)) {
		err = usageError(err)
	}
	return result, err
}

// keyArgs name one score.
type keyArgs struct {
	Key string `arg:"" choices:"scan,target,rollup,change" help:"scan/ID, target/ID, rollup/ID or change/ID; or one of those words, and then the ID."`
	ID  string `arg:"" optional:"" help:"The ID, if it was not in the key."`
}

func (a keyArgs) key() (schemas.Key, error) {
	name := a.Key
	if a.ID != "" {
		name += "/" + a.ID
	}
	if strings.TrimSuffix(name, "/") == string(schemas.Rollup) {
		return schemas.Key{Kind: schemas.Rollup, ID: targets.Root}, nil
	}
	key, ok := schemas.ParseKey(name)
	if !ok {
		return key, usageError(fmt.Errorf("%q names no score: write scan/ID or change/ID, or target/ID or rollup/ID", name))
	}
	if key.ID = strings.TrimSpace(key.ID); key.Kind == schemas.Rollup {
		key.ID = ops.RollupID(key.ID)
	}
	return key, nil
}

// keyFlags narrow a command to some scores.
type keyFlags struct {
	Scan   []string `sep:"none" placeholder:"ID" help:"Only this scan. Repeatable."`
	Target []string `sep:"none" placeholder:"ID" help:"Only this target. Repeatable."`
	Rollup []string `sep:"none" placeholder:"ID" help:"Only this roll-up, such as prod/. Repeatable."`
	Change []string `sep:"none" placeholder:"ID" help:"Only this change. Repeatable."`
}

func (f keyFlags) keys() (keys []schemas.Key) {
	for _, id := range f.Scan {
		keys = append(keys, schemas.Key{Kind: schemas.Scan, ID: strings.TrimSpace(id)})
	}
	for _, id := range f.Target {
		keys = append(keys, schemas.Key{Kind: schemas.Target, ID: strings.TrimSpace(id)})
	}
	for _, id := range f.Rollup {
		keys = append(keys, schemas.Key{Kind: schemas.Rollup, ID: ops.RollupID(id)})
	}
	for _, id := range f.Change {
		keys = append(keys, schemas.Key{Kind: schemas.Change, ID: strings.TrimSpace(id)})
	}
	return keys
}

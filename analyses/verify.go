package analyses

import (
	"context"
	"fmt"
	"reflect"
	"slices"
)

// Verify analyses the same files from scratch, without the cache, and returns
// an error that names the first difference in the findings or the errors.
// With [Options.KeepBroken] there may be one while code does not compile.
func (w *Workspace) Verify(ctx context.Context) error {
	options := w.options
	options.CacheDir, options.Progress = "", nil
	fresh, err := open(ctx, options, w.files.Clone())
	if err != nil {
		return fmt.Errorf("analysing from scratch: %w", err)
	}
	if err := firstDifference("finding", w.findings, fresh.findings); err != nil {
		return err
	}
	return firstDifference("error", places(w.errors), places(fresh.errors))
}

// places drops the messages of errors that have a position. How go/types
// spells a package in a message depends on what else it has loaded.
func places(errors []Error) []Error {
	errors = slices.Clone(errors)
	for i := range errors {
		if errors[i].Line > 0 {
			errors[i].Message = "the code does not compile"
		}
	}
	return errors
}

func firstDifference[T Finding | Error](what string, kept, fresh []T) error {
	for _, side := range []struct {
		name        string
		list, other []T
	}{{"the incremental run", kept, fresh}, {"a run from scratch", fresh, kept}} {
		for i, item := range side.list {
			equal := func(other T) bool { return reflect.DeepEqual(item, other) }
			if (i >= len(side.other) || !equal(side.other[i])) && !slices.ContainsFunc(side.other, equal) {
				return fmt.Errorf("only %s has this %s: %s", side.name, what, describe(item))
			}
		}
	}
	return nil
}

func describe[T Finding | Error](item T) string {
	if f, ok := any(item).(Finding); ok {
		text := fmt.Sprintf("%s: %s (%s)", f.Position, f.Message, f.Check)
		for _, step := range f.Witness {
			text += fmt.Sprintf("; %s: %s", step.Position, step.Message)
		}
		return text
	}
	return fmt.Sprint(item)
}

package diff

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/ccidscope/ccidscope/internal/pipeline"
)

// Files are the inputs of one comparison. One with no Path is absent.
type Files struct {
	// Name is the path within the directories, with forward slashes, or else the new file's.
	Name               string
	Old, New, Baseline pipeline.File
}

// PairFiles pairs two files, or the files of two directories by their paths within them. baseline may be "".
func PairFiles(old, new, baseline string) (pairs []Files, directories bool, err error) {
	roots := []string{old, new}
	if baseline != "" {
		roots = append(roots, baseline)
	}
	if i := slices.Index(roots, pipeline.Stdin); i >= 0 && slices.Contains(roots[i+1:], pipeline.Stdin) {
		return nil, false, errors.New("only one side can be standard input")
	}
	if !slices.ContainsFunc(roots, isDirectory) {
		return []Files{{new, pipeline.File{Path: old}, pipeline.File{Path: new}, pipeline.File{Path: baseline}}}, false, nil
	}
	var found [3]map[string]pipeline.File
	for i, root := range roots {
		if found[i], err = listDirectory(root); err != nil {
			return nil, true, err
		}
	}
	names := slices.AppendSeq(slices.Collect(maps.Keys(found[0])), maps.Keys(found[1]))
	slices.Sort(names)
	for _, name := range slices.Compact(names) {
		pairs = append(pairs, Files{name, found[0][name], found[1][name], found[2][name]})
	}
	return pairs, true, nil
}

func isDirectory(path string) bool {
	info, err := os.Stat(path)
	return path != pipeline.Stdin && err == nil && info.IsDir()
}

// listDirectory returns the files below root by their names. One that is a directory that cannot be listed has its error.
func listDirectory(root string) (map[string]pipeline.File, error) {
	if !isDirectory(root) {
		_, err := os.Stat(root)
		return nil, fmt.Errorf("%s: %w", root, cmp.Or(errors.Unwrap(err), errors.New("not a directory, but another side is one")))
	}
	files := map[string]pipeline.File{}
	for _, file := range pipeline.Expand([]string{root}) {
		if file.Path == root {
			return nil, fmt.Errorf("%s: %w", root, file.Err)
		}
		name, err := filepath.Rel(root, file.Path)
		if err != nil {
			return nil, err
		}
		files[filepath.ToSlash(name)] = file
	}
	return files, nil
}

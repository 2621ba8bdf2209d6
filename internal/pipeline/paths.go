package pipeline

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// ErrNoFiles is the error for a directory with nothing to decode in it.
var ErrNoFiles = errors.New("no smart-card traffic; the directory holds no files")

// File is one input of a run.
type File struct {
	Path string
	// Err is why a directory could not be listed.
	Err error
}

// Expand replaces each directory among paths by the files below it, in the order of their
// names. Hidden files and directories are left out.
func Expand(paths []string) (files []File) {
	for _, path := range paths {
		if info, err := os.Stat(path); path == Stdin || err != nil || !info.IsDir() {
			files = append(files, File{Path: path})
			continue
		}
		before := len(files)
		if files = appendDirectory(files, path); len(files) == before {
			files = append(files, File{path, ErrNoFiles})
		}
	}
	return files
}

func appendDirectory(files []File, dir string) []File {
	entries, err := os.ReadDir(dir)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		files = append(files, File{dir, pathErr.Err})
	}
	for _, entry := range entries {
		path := filepath.Join(dir, entry.Name())
		switch {
		case strings.HasPrefix(entry.Name(), "."):
		case entry.IsDir():
			files = appendDirectory(files, path)
		default:
			// A link to a directory could make a loop, and a pipe could block for ever.
			if info, err := os.Stat(path); err != nil || info.Mode().IsRegular() {
				files = append(files, File{Path: path})
			}
		}
	}
	return files
}

package main

import (
	"fmt"
	"os"
	"strings"
)

// secret returns the value of a flag, or what the file of <flag>-file holds.
func secret(flag, value, path string) (string, error) {
	if path == "" {
		return value, nil
	}
	if value != "" {
		return "", fmt.Errorf("%s and %[1]s-file exclude each other", flag)
	}
	content, err := os.ReadFile(path)
	if err != nil {
		return "", fmt.Errorf("%s-file: %w", flag, err)
	}
	if value = strings.TrimRight(strings.TrimPrefix(string(content), "\ufeff"), "\r\n"); value == "" {
		return "", fmt.Errorf("%s-file: %s is empty", flag, path)
	}
	return value, nil
}

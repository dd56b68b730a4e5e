package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/alecthomas/kong"
)

// completionScripts hand the line up to the cursor to the hidden command complete, so they
// never go out of date. Where that offers nothing, the shell offers files.
var completionScripts = map[string]string{
	"bash": `_scorestream() {
  local IFS=$'\n'
  COMPREPLY=($("$1" complete -- "${COMP_LINE:0:COMP_POINT}" 2>/dev/null))
}
complete -o default -F _scorestream scorestream
`,
	"zsh": `#compdef scorestream
_scorestream() {
  local -a found
  found=(${(f)"$($words[1] complete -- "${words[1,CURRENT]}" 2>/dev/null)"})
  if (($#found)); then compadd -a found; else _files; fi
}
if [[ $funcstack[1] == _scorestream ]]; then _scorestream; else compdef _scorestream scorestream; fi
`,
	"fish": `function __scorestream_complete
  set -l found (scorestream complete -- (commandline -cp) 2>/dev/null)
  if set -q found[1]
    printf '%s\n' $found
  else
    __fish_complete_path (commandline -ct)
  end
end
complete -c scorestream -f -a '(__scorestream_complete)'
`,
}

type completionCmd struct {
	Shell string `arg:"" enum:"bash,zsh,fish" help:"One of ${enum}."`
}

func (*completionCmd) Help() string {
	return `Prints a script that makes the Tab key complete commands, flags and their choices.

Examples, for the shell's start-up file:
  eval "$(scorestream completion bash)"
  eval "$(scorestream completion zsh)"
  scorestream completion fish | source`
}

func (c *completionCmd) Run() error {
	_, err := fmt.Print(completionScripts[c.Shell])
	return err
}

type completeCmd struct {
	Line string `arg:"" help:"A command line, up to the cursor."`
}

func (c *completeCmd) Run(parser *kong.Kong) error {
	for _, word := range completions(parser.Model.Node, c.Line) {
		if _, err := fmt.Println(word); err != nil {
			return err
		}
	}
	return nil
}

// completions returns the words that could stand where a line ends.
func completions(root *kong.Node, line string) []string {
	words := strings.Fields(line)
	if strings.HasSuffix(line, " ") {
		words = append(words, "")
	}
	if len(words) < 2 {
		return nil
	}
	node, typed, previous := root, words[len(words)-1], words[len(words)-2]
	for _, word := range words[1 : len(words)-1] {
		// After help, the commands are offered again.
		if i := slices.IndexFunc(node.Children, func(n *kong.Node) bool { return n.Name == word }); i >= 0 && word != "help" {
			node = node.Children[i]
		}
	}
	return slices.DeleteFunc(choices(node, previous, typed), func(word string) bool { return word == "" || !strings.HasPrefix(word, typed) })
}

func choices(node *kong.Node, previous, typed string) (words []string) {
	for _, flag := range slices.Concat(node.AllFlags(true)...) {
		if previous == "--"+flag.Name && !flag.IsBool() {
			return flag.EnumSlice()
		}
		words = append(words, "--"+flag.Name)
	}
	if strings.HasPrefix(typed, "-") {
		return words
	}
	words = nil
	for _, child := range node.Children {
		if !child.Hidden {
			words = append(words, child.Name)
		}
	}
	for _, argument := range node.Positional {
		words = append(words, argument.EnumSlice()...)
		words = append(words, strings.Split(argument.Tag.Get("choices"), ",")...)
	}
	return words
}

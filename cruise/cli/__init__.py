"""The command line: parse, call one library function, render. No other package prints or exits."""

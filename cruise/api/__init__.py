"""One public function for each command, which runs the stages in turn. None of them prints or exits."""

# Ten triples about a new student.
INSERT {
  ?s a ex:Student, ex:Person ; ex:name "New" ; ex:age 20 ; ex:email "new@example.org" ; ex:status "doctoral" ;
    ex:advisor ex:professor1 ; ex:studiesAt ex:university1 ; ex:takes ex:course1, ex:course2 .
} WHERE { BIND (UUID() AS ?s) }

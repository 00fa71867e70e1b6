courant_folder(grammar USES Boost::headers)
